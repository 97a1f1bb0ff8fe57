"""Guessing a dump's layout, and what is said when the stated one is wrong."""

import json
import re
import shlex

import numpy as np
import pytest

import isp
from isp import IspError, IspWarning, read_raw
from isp.raw.packing import PACKINGS

pytestmark = pytest.mark.filterwarnings("error")


def scene(width, height, bits=12, pattern="RGGB", seed=0):
    """Overlapping boxes of many colours, one of them black, as a noisy sensor with a pedestal sees them."""
    random = np.random.default_rng(seed)
    rgb = np.full((height, width, 3), 0.2)
    for _ in range(60):
        y, x = random.integers(-20, height), random.integers(-20, width)
        rgb[max(y, 0) : y + height // 3, max(x, 0) : x + width // 5] = random.random() * random.uniform(
            0.5, 1, 3
        )
    rgb[8:32, 8:32] = 0.001
    rgb *= [0.5, 0.9, 0.6]
    side = 1 if pattern == "MONO" else round(len(pattern) ** 0.5)
    cell = np.reshape(["RGB".index(each) for each in ("G" if side == 1 else pattern)], (side, side))
    y, x = np.indices((height, width))
    light = rgb[y, x, cell[y % side, x % side]]
    light += random.normal(size=light.shape) * np.sqrt(1e-4 * light)
    return np.clip((1 + 15 * light) * 2**bits / 16, 0, 2**bits - 1).round().astype(np.uint32)


def packed(mosaic, name):
    """Rows of bytes, built bit by bit as the standards describe them."""
    words = {"u8": "u1", "u16le": "<u2", "u16be": ">u2", "u32le": "<u4"}
    if name in words:
        return mosaic.astype(words[name]).view(np.uint8)
    depth, group = PACKINGS[name].bits, PACKINGS[name].pixels
    mosaic = np.pad(mosaic, ((0, 0), (0, -mosaic.shape[1] % group)))
    bits = (mosaic[..., None] >> np.arange(depth) & 1).reshape(len(mosaic), -1, group, depth)
    if name.startswith("msb"):
        return np.packbits(bits[..., ::-1].reshape(len(mosaic), -1).astype(np.uint8), axis=1)
    high, low = (part.reshape(*bits.shape[:2], -1) for part in (bits[..., -8:], bits[..., :-8]))
    if name.startswith("mipi"):
        bits = np.dstack([high, low])
    elif name == "12packed":
        bits = np.dstack([high[..., :8], low, high[..., 8:]])
    return np.packbits(bits.reshape(len(mosaic), -1).astype(np.uint8), axis=1, bitorder="little")


def depth(name):
    return {"u16le": 12, "u16be": 14, "u32le": 20}.get(name, PACKINGS[name].bits)


@pytest.fixture
def dump(tmp_path):
    def write(*parts):
        (tmp_path / "x.raw").write_bytes(b"".join(map(bytes, parts)))
        return tmp_path / "x.raw"

    return write


def best(path, **told):
    return isp.inspect(path, guess=True, **told)["guesses"][0]


@pytest.mark.parametrize("name", PACKINGS)
@pytest.mark.parametrize(
    ("width", "height", "alignment", "pattern"), [(200, 120, 1, "RGGB"), (166, 182, 64, "GBRG")]
)
def test_every_packing_is_guessed_and_the_printed_options_read_it(
    run_isp, dump, name, width, height, alignment, pattern
):
    mosaic = scene(width, height, depth(name), pattern, seed=len(name))
    rows = packed(mosaic, name)
    rows = np.pad(rows, ((0, 0), (0, -rows.shape[1] % alignment)))
    path = dump(rows)
    facts = json.loads(run_isp("inspect", path, "--guess", "--json").stdout)
    guess = facts["guesses"][0]
    assert (guess["size"], guess["packing"], guess["stride"]) == (f"{width}x{height}", name, rows.shape[1])
    assert (guess["bits"], guess["black"]) == (depth(name), 2 ** depth(name) // 16)
    assert guess["pattern"] in (pattern, pattern.translate(str.maketrans("RB", "BR")))
    assert any("Red cannot be told from blue" in each for each in facts["doubts"])
    result = run_isp("inspect", path, "--json", *shlex.split(guess["options"]))
    assert (json.loads(result.stdout)["samples"]["max"], result.stderr) == (mosaic.max(), "")
    keys = ("size", "packing", "stride", "bits", "pattern")
    assert (read_raw(path, **{key: guess[key] for key in keys}).mosaic == mosaic).all()


def test_the_text_ends_with_the_options(run_isp, dump):
    lines = run_isp("inspect", dump(packed(scene(200, 120), "12p")), "--guess").stdout.splitlines()
    assert re.fullmatch(r"Use: --size 200x120 --packing 12p --bits 12 --pattern \w+ --black 256", lines[-1])
    assert ["confidence", "high"] in [line.split() for line in lines]


@pytest.mark.parametrize("filler", ["random", "edge"])
def test_a_header_and_padding_that_is_not_blank(dump, filler):
    rows = packed(np.pad(scene(200, 120), ((0, 0), (0, 24)), "edge"), "u16le")
    if filler == "random":
        rows[:, 400:] = np.random.default_rng(0).integers(0, 256, (120, 48))
    guess = best(dump(b"\x07" * 54, rows))
    assert (guess["size"], guess["stride"], guess["offset"]) == ("200x120", 448, 54)


@pytest.mark.parametrize(("name", "header"), [("mipi12", 128), ("12packed", 64)])
def test_a_header_that_makes_one_packing_look_like_another(dump, name, header):
    guess = best(dump(bytes(header), packed(scene(200, 120), name)))
    assert (guess["size"], guess["packing"], guess["offset"]) == ("200x120", name, header)


@pytest.mark.parametrize(
    "header", [b"HDR1".ljust(4096, b"\0"), np.random.default_rng(0).bytes(1024)], ids=len
)
def test_a_header_of_several_rows(dump, header):
    guess = best(dump(header, packed(scene(200, 120), "u16le")))
    assert (guess["size"], guess["offset"]) == ("200x120", len(header))


@pytest.mark.parametrize(("width", "height", "stride"), [(322, 242, 352), (320, 240, 384), (320, 240, 320)])
def test_a_slanted_texture_does_not_shift_the_stride(data, dump, width, height, stride):
    rose = np.fromfile(data / "raw" / "rose_768x512_u16_14bit_rggb.raw", "<u2").reshape(512, 768)
    path = dump(np.pad(packed(rose[:height, :width] >> 6, "u8"), ((0, 0), (0, stride - width))))
    assert (best(path)["size"], best(path)["stride"]) == (f"{width}x{height}", stride)


def test_a_right_size_is_offered_the_stride_that_fills_the_file(dump):
    path = dump(packed(scene(200, 120, 8), "u8"))
    with pytest.raises(IspError, match="suggest --size 190x120 --packing u8 --stride 200"):
        read_raw(path, size=(190, 120), pattern="RGGB", bits=8)


def test_a_last_row_without_padding(dump):
    rows = np.pad(packed(scene(200, 120, 10), "mipi10"), ((0, 0), (0, 6)))
    guess = best(dump(rows.ravel()[:-6]))
    assert (guess["size"], guess["stride"], guess["offset"]) == ("200x120", 256, 0)


@pytest.mark.parametrize("seeds", [(1, 1, 1), (1, 2, 3, 4)], ids=["one scene", "four scenes"])
def test_frames_are_counted(dump, seeds):
    guess = best(dump(*(packed(scene(200, 120, seed=seed), "u16le") for seed in seeds)))
    assert (guess["size"], guess["frames"]) == ("200x120", len(seeds))
    assert "--frame 0" in guess["options"]


def test_high_alignment_monochrome_and_quad_bayer(dump):
    guess = best(dump(packed(scene(200, 120, 10, "MONO") << 6, "u16le")))
    assert (guess["size"], guess["bits"], guess["align"], guess["pattern"]) == ("200x120", 10, "high", "MONO")
    guess = best(dump(packed(scene(200, 120, 10, "RRGGRRGGGGBBGGBB"), "mipi10")))
    assert guess["size"] == "200x120"
    assert guess["pattern"] in ("RRGGRRGGGGBBGGBB", "BBGGBBGGGGRRGGRR")


def test_a_dark_frame_is_said_to_be_unsure(dump):
    noise = np.random.default_rng(0).normal(64, 2, (120, 160)).astype(np.uint32)
    facts = isp.inspect(dump(packed(noise, "mipi10")), guess=True)
    assert (facts["confidence"], facts["guesses"][0]["packing"]) == ("low", "mipi10")


def test_what_is_stated_is_taken_as_known(dump, tmp_path, small_frame):
    path = dump(packed(scene(200, 120), "u16le"))
    guess = best(path, size=(192, 120), pattern="BGGR", bits=14, black=200)
    assert (
        guess["options"] == "--size 192x120 --packing u16le --stride 400 --bits 14 --pattern BGGR --black 200"
    )
    assert best(path, packing="u8")["packing"] == "u8"
    isp.write_dng(tmp_path / "a.dng", small_frame)
    with pytest.raises(IspError, match="nothing to guess"):
        best(tmp_path / "a.dng")


@pytest.mark.parametrize(("name", "size"), [("12p", (200, 120)), ("12packed", None), ("mipi14", (200, 120))])
def test_errors_suggest_what_the_pixels_show(dump, name, size):
    with pytest.raises(IspError, match=f"pixels suggest --size 200x120 --packing {name}\\. "):
        read_raw(dump(packed(scene(200, 120, depth(name)), name)), size=size, pattern="RGGB")


@pytest.mark.parametrize(
    ("name", "stated", "size"),
    [
        ("12p", "mipi12", (200, 120)),
        ("12packed", "mipi12", (200, 120)),
        ("mipi10", "10p", (200, 120)),
        ("msb12", "12p", (200, 120)),
        ("u16le", "u16be", (200, 120)),
        ("u16le", "u8", (400, 120)),
        ("u16le", "u16le", (120, 200)),
        ("u8", "u8", (160, 150)),
    ],
)
def test_garbage_is_warned_of(dump, name, stated, size):
    path = dump(packed(scene(200, 120, depth(name)), name))
    with pytest.warns(IspWarning) as caught:
        read_raw(path, size=size, pattern="RGGB", packing=stated, bits=depth(stated))
    assert f"garbage. Its pixels suggest --size 200x120 --packing {name}." in str(caught[0].message)


def test_stripes_and_pure_noise_are_no_garbage(dump):
    random = np.random.default_rng(0)
    stripes = random.integers(300, 3000, (120, 1)) + random.integers(0, 8, (120, 200))
    for mosaic in (stripes, random.integers(0, 4096, (120, 200))):
        frame = read_raw(dump(packed(mosaic, "mipi12")), size=(200, 120), pattern="RGGB", packing="mipi12")
        assert (frame.mosaic == mosaic).all()


@pytest.mark.parametrize("name", [name for name in PACKINGS if name != "u8"])
def test_byte_arrays_are_unpacked_as_told(tmp_path, name):
    mosaic, path = scene(100, 60, depth(name)), tmp_path / "a.npy"
    told = {"pattern": "RGGB", "packing": name, "bits": depth(name)}
    np.save(path, packed(mosaic, name))
    assert (read_raw(path, **told).mosaic == mosaic).all()
    np.save(path, np.pad(packed(mosaic, name), ((0, 0), (0, 19))))
    assert (read_raw(path, size=(100, 60), **told).mosaic == mosaic).all()
    with pytest.warns(IspWarning, match="padded, so 100 pixels"):
        assert (read_raw(path, **told).mosaic == mosaic).all()
    assert (best(path)["size"], best(path)["packing"]) == ("100x60", name)


def test_bytes_are_not_taken_for_pixels_in_silence(tmp_path):
    np.save(tmp_path / "a.npy", packed(scene(200, 120, 10), "mipi10"))
    with pytest.warns(IspWarning, match="garbage.*--size 200x120 --packing mipi10"):
        read_raw(tmp_path / "a.npy", pattern="RGGB")
    with pytest.raises(IspError, match=r"holds bytes.*--packing mipi10"):
        read_raw(tmp_path / "a.npy", pattern="RGGB", bits=10)


def test_real_dumps_without_their_names(data, dump):
    packings = {"mipi10": "mipi10", "u8": "u8", "8bit": "u8"}
    paths = sorted([*data.glob("raw/*.raw"), *data.glob("small_sensors/*.raw")])
    assert paths
    for path in paths:
        guess = best(dump(path.read_bytes()))
        packing = next((packings[word] for word in path.stem.split("_") if word in packings), "u16le")
        assert (guess["size"], guess["packing"]) == (re.search(r"\d+x\d+", path.name)[0], packing)


def test_a_sequence_in_one_file_is_searched_and_checked_only_once(tmp_path, small_frame, monkeypatch):
    np.tile(small_frame.mosaic + 700, (3, 1)).tofile(tmp_path / "frames.raw")
    searches, sensor = [], {"size": (192, 128), "pattern": "RGGB", "bits": 15, "black": 0}
    monkeypatch.setattr("isp.raw.dump.better_reading", lambda *_: searches.append(1))
    with pytest.warns(isp.IspWarning, match="black level") as caught:
        frames = [isp.read_raw(tmp_path / "frames.raw", frame=index, **sensor) for index in range(3)]
    assert (len(searches), len(caught)) == (1, 1)
    with pytest.warns(isp.IspWarning) as caught:
        isp.Pipeline().run(frames[2])
    assert any("black level" in str(each.message) for each in caught)
