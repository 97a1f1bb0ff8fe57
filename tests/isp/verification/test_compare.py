import json

import numpy as np
import pytest
from PIL import Image

import isp

CROP = (64, 32, 32, 24)


@pytest.fixture(scope="module")
def vectors(small_frame, tmp_path_factory):
    folder = tmp_path_factory.mktemp("vectors")
    isp.export(small_frame, folder, isp.Pipeline(hardware="generic", wb=4000, exposure=1), crop=CROP)
    return folder


def vector(folder, name):
    return np.fromfile(folder / f"{name}.bin", "<u2").astype(int).reshape(24, 32, -1)


def lines(samples, form="{:04x}\n"):
    return "".join(map(form.format, np.ravel(samples).tolist()))


def rows_of(samples, label):
    rows = np.reshape(samples, (-1, 8))
    return "".join(f"{label.format(8 * n)}{lines(row, '{:x} ')}\n" for n, row in enumerate(rows))


def checked(vectors, tmp_path, content, stage="demosaic", name="rtl.out", **options):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return isp.compare(vectors, tmp_path / name, stage, **options)


SPELLINGS = {
    "capitals and Windows lines": lambda x: lines(x, "{:08X}\r\n"),
    "comments": lambda x: "// memory\n/* two\nlines */ # more\n" + lines(x, "{:x} // ff\n"),
    "addresses, backwards": lambda x: "\n".join(rows_of(x, "@{:x} ").splitlines()[::-1]),
    "labels": lambda x: rows_of(x, "{:6d}: "),
    "C": lambda x: lines(x, "0x{:x}, "),
    "Verilog": lambda x: lines(x, "14'h{:09_x}\n"),
    "PowerShell": lambda x: lines(x).encode("utf-16"),
    "packed": lambda x: lines(x @ [1 << 28, 1 << 14, 1], "{:011x}\n"),
    "packed in digits": lambda x: lines(x @ [1 << 32, 1 << 16, 1], "{:012x}\n"),
    "16 bits": lambda x: x.astype("<u2").tobytes(),
    "32 bits": lambda x: x.astype("<u4").tobytes(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_dump_is_read_as_simulators_write_it(vectors, tmp_path, spelling):
    samples = vector(vectors, "demosaic")
    assert checked(vectors, tmp_path, SPELLINGS[spelling](samples)).equal
    samples[5, 7, 2] += 9
    result, found = checked(vectors, tmp_path, SPELLINGS[spelling](samples)), samples[5, 7, 2]
    assert (result.differing, result.largest_error, result.diagnosis) == (1, 9, [])
    assert result.first == {
        "frame": 0,
        "row": 5,
        "column": 7,
        "channel": 2,
        "expected": found - 9,
        "found": found,
    }
    assert np.argwhere(result.map).tolist() == [[5, 7]]


@pytest.mark.parametrize("word", ["xxxx", "ZZZZ", "0x00", "00X0", "@5"])
def test_an_unknown_word_is_never_equal(tmp_path, word):
    isp.export(isp.stimulus("zero", (4, 4)), tmp_path / "v", isp.Pipeline(wb=5000))
    result = checked(tmp_path / "v", tmp_path, "0 " * 4 + word + " 0" * 11, "input")
    assert (result.differing, result.first["row"], result.first["found"]) == (1, 1, None)


def rimmed(samples):
    result = samples + 40
    result[2:-2, 2:-2] = samples[2:-2, 2:-2]
    return result


def lower(samples):
    return samples - (np.random.default_rng(0).random(samples.shape) < 0.5) * (samples > 0)


SLIPS = [
    (lambda x: "xxxx\n" * 9 + lines(x), ["latency", "length"], "3 pixels late"),
    (lambda x: lines(np.roll(x, 3 * 66)), ["latency"], "(2 rows and 2 pixels) late"),
    (lambda x: lines(np.roll(x, -1)), ["latency"], "1 sample early"),
    (lambda x: lines(x[..., ::-1]), ["channels"], "B, G, R"),
    (lambda x: lines(x[..., [1, 2, 0]]), ["channels"], "G, B, R"),
    (lambda x: lines(np.moveaxis(x, -1, 0)), ["channels"], "one channel after another"),
    (lambda x: lines(rimmed(x)), ["border"], "within 2 pixels"),
    (lambda x: lines(x[2:-2, 2:-2]), ["border", "length"], "leaves out a border of 2"),
    (lambda x: lines(lower(x)), ["rounding"], "truncates"),
    (lambda x: lines(rimmed(lower(x))), ["border", "rounding"], "within 2 pixels"),
    (lambda x: lines(np.roll(lower(x)[..., ::-1], 6)), ["latency", "channels", "rounding"], "2 pixels late"),
    (lambda x: lines(x | 32), ["bit"], "Bit 5 seems stuck at 1"),
    (lambda x: lines(x, "{}\n"), ["notation"], "decimal"),
    (lambda x: x.astype(">u2").tobytes(), ["notation"], "opposite order"),
    (lambda x: lines(x[:20]), ["length"], "1,920 samples, not 2,304"),
    (lambda x: lines(x) + "0\n", ["length"], "2,305 samples"),
    (lambda x: x[:12].astype("<u2").tobytes(), ["length"], "1,152 samples, not 2,304"),
    (lambda x: x.astype("<u2").tobytes() * 2, ["length"], "2 frames, not 1"),
    (lambda x: lower(x).astype("<u2").tobytes() * 2, ["length", "rounding"], "read as u16le"),
    (lambda x: lower(x).astype("<u4").tobytes(), ["rounding"], "read as u32le"),
    (lambda x: lines(x[::-1]), ["flip"], "upside down"),
    (lambda x: lines(x[:, ::-1]), ["flip"], "backwards"),
    (lambda x: lines(x << 1), ["shift"], "left by one bit"),
    (lambda x: lines(x >> 1), ["shift"], "right by one bit"),
    (lambda x: lines(x * 9 // 10), [], ""),
    (lambda x: lines(np.random.default_rng(0).permutation(x.ravel())), [], ""),
]


@pytest.mark.parametrize(("slip", "kinds", "words"), SLIPS)
def test_the_usual_slips_are_named_and_others_are_not(vectors, tmp_path, slip, kinds, words):
    result = checked(vectors, tmp_path, slip(vector(vectors, "demosaic")))
    assert (result.equal, [each.kind for each in result.diagnosis]) == (False, kinds)
    assert words in str(result)


def test_swapped_sites_of_a_mosaic_are_named(vectors, tmp_path):
    samples = vector(vectors, "black_level")
    samples[::2, ::2], samples[1::2, 1::2] = samples[1::2, 1::2].copy(), samples[::2, ::2].copy()
    assert "R and B trade places" in str(checked(vectors, tmp_path, lines(samples), "black_level"))


def test_a_cell_that_is_turned_round_is_named(vectors, tmp_path):
    samples = vector(vectors, "black_level").reshape(12, 2, 16, 2)[:, ::-1, :, ::-1]
    [slip] = checked(vectors, tmp_path, lines(samples), "black_level").diagnosis
    assert "both the rows and the columns trade places. With that undone, all match" in slip.text


@pytest.mark.parametrize("name", ["demosaic.hex", "black_level.bin"])
def test_another_stages_vector_is_named(vectors, name):
    [slip] = isp.compare(vectors, vectors / name).diagnosis
    assert (slip.kind, f"--stage {name[:-4]}" in slip.text) == ("stage", True)


def test_bytes_are_read_as_bytes_only_if_they_can_hold_the_samples(vectors, tmp_path):
    assert checked(
        vectors, tmp_path, vector(vectors, "output").astype("u1").tobytes(), "output", "a.bin"
    ).equal
    isp.export(isp.stimulus("zero", (4, 4)), tmp_path / "v", isp.Pipeline(wb=5000))
    assert checked(tmp_path / "v", tmp_path, bytes(16), "input").differing == 8


@pytest.mark.parametrize("bits", [15, 16, 32])
def test_signed_samples_may_extend_their_sign(tmp_path, bits):
    pipeline = isp.Pipeline(hardware="generic", wb=5000).replace("black_level", signed=True)
    frame = isp.stimulus("ramp", (8, 8), black=1000)
    isp.export(frame, tmp_path / "v", pipeline)
    samples = pipeline.tap("black_level").run(frame).taps["black_level"].astype(np.int64)
    samples[0, 0] -= 3
    result = checked(tmp_path / "v", tmp_path, lines(samples % (1 << bits)), "black_level")
    assert (result.differing, result.largest_error) == (1, 3)
    assert result.first["found"] == samples[0, 0] < 0


def test_a_sequence_is_checked_whole_or_by_frame(tmp_path):
    frames = [isp.stimulus("random", (8, 8), seed=seed) for seed in range(3)]
    isp.export(frames, tmp_path / "v", isp.Pipeline(wb=5000))
    dumps = [lines(frame.mosaic) for frame in frames]
    assert checked(tmp_path / "v", tmp_path, "".join(dumps), "input").equal
    assert checked(tmp_path / "v", tmp_path, dumps[1], "input", frame=1).equal
    assert checked(tmp_path / "v", tmp_path, dumps[0] + 2 * dumps[1], "input").first["frame"] == 2
    assert "Give --frame" in str(checked(tmp_path / "v", tmp_path, dumps[0], "input"))


def test_an_export_of_release_1_is_read(samples):
    assert isp.compare(samples / "export-v1", samples / "export-v1/output.hex").equal


def test_the_command_exits_with_0_1_or_2(run_isp, vectors, tmp_path):
    assert run_isp("compare", vectors, vectors / "statistics.hex", "--stage", "statistics").exit_code == 0
    arguments = "compare", vectors, vectors / "tone.hex", "--stage"
    result = run_isp(*arguments, "gamma", "--json", "--map", tmp_path / "map.png")
    assert result.exit_code == 1
    assert (
        json.loads(result.stdout)["differing"] == (vector(vectors, "tone") != vector(vectors, "gamma")).sum()
    )
    assert Image.open(tmp_path / "map.png").size == (512, 384)
    result = run_isp(*arguments, "gama")
    assert (result.exit_code, "'gamma'" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("00\n/*\n*/\nVCD info: dumpfile\n", "line 4 is not hex"),
        ("// nothing\n", "no hex words"),
        ("@ffffffffff 0\n", "from 0"),
        ("0" * 40 + "\n", "40 digits"),
        (b"\0\1\2", "16-bit words"),
    ],
)
def test_a_bad_dump_is_refused(vectors, tmp_path, content, cause):
    with pytest.raises(isp.IspError, match=f"rtl.out: .*{cause}"):
        checked(vectors, tmp_path, content)
