"""An input that holds several frames gives a picture for each."""

import numpy as np

import isp


def test_each_numbered_picture_shows_its_own_frame(run_isp, tmp_path):
    dump, out = tmp_path / "stream.raw", tmp_path / "out"
    np.stack([np.full((16, 32), level, "<u2") for level in (100, 400, 200)]).tofile(dump)
    layout = "--size", "32x16", "--pattern", "RGGB", "--bits", 10, "--black", 0, "--packing", "u16le"
    result = run_isp("render", dump, *layout, "--wb", 5000, "--exposure", 0, "--sequence", "-o", out)
    assert result.exit_code == 0
    pictures = sorted(out.glob("*.jpg"))
    assert [path.name for path in pictures] == ["stream-0000.jpg", "stream-0001.jpg", "stream-0002.jpg"]
    dark, bright, middle = (isp.read_picture(path).image.mean() for path in pictures)
    assert dark < middle < bright
