"""Every legal way to store a DNG's samples gives back those that went in, and damage never passes."""

import imagecodecs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from isp import IspError, IspWarning, read_raw
from isp.raw.dng_chunks import stored_samples
from isp.raw.tiff import Tiff
from tools.dng_layouts import deflated, deflated_floats, dng_bytes, lossless_jpeg, packed

pytestmark = pytest.mark.filterwarnings("error")
SAMPLES = np.random.default_rng(0).integers(0, 4096, (16, 24, 1))
JPEG = {"Compression": 7}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts") / "a.dng"


def read(path, data, **options):
    path.write_bytes(data)
    return read_raw(path, **options)


def stored(path, data):
    path.write_bytes(data)
    with path.open("rb") as stream:
        return stored_samples(Tiff(stream).first, "")


@st.composite
def images(draw, depths):
    """Samples with both extremes among them, their depth, and how to cut them up."""
    bits, shape = (
        draw(depths),
        (draw(st.integers(2, 21)), draw(st.integers(2, 21)), draw(st.sampled_from([1, 3]))),
    )
    random = np.random.default_rng(draw(st.integers(0, 99)))
    special = random.choice([0, 1 << (bits - 1), (1 << bits) - 1], shape)
    samples = np.where(random.random(shape) < 0.3, special, random.integers(0, 1 << bits, shape))
    layout = {
        "chunk": (draw(st.integers(2, 24)), draw(st.sampled_from([None, 6, 8, 16, 32]))),
        "planar": draw(st.booleans()),
        "order": draw(st.sampled_from("<>")),
        "BitsPerSample": [bits] * shape[2],
    }
    return samples, bits, layout


@settings(max_examples=120)
@given(
    image=images(st.integers(2, 16)),
    predictor=st.integers(1, 7),
    restart_rows=st.integers(0, 3),
    components=st.integers(1, 4),
    folded=st.booleans(),
    interleaved=st.booleans(),
    shift=st.sampled_from([0, 0, 1]),
)
def test_lossless_jpeg(path, image, predictor, restart_rows, components, folded, interleaved, shift):
    samples, bits, layout = image
    samples = samples >> shift << shift

    def encode(part):
        rows = len(part) // 2 if folded and len(part) % 2 == 0 else len(part)
        count = components if part.size // rows % components == 0 else 1
        return lossless_jpeg(part.reshape(rows, -1, count), bits, predictor, restart_rows, interleaved, shift)

    frame = read(path, dng_bytes(samples, encode, **layout, **JPEG))
    assert np.array_equal(np.atleast_3d(frame.mosaic), samples)


@pytest.mark.parametrize("predictor", range(1, 8))
def test_lossless_jpeg_from_another_encoder(path, predictor):
    def encode(part):
        return imagecodecs.jpeg8_encode(np.uint16(part), lossless=True, predictor=predictor, bitspersample=12)

    assert np.array_equal(stored(path, dng_bytes(SAMPLES, encode, (5, None), **JPEG)), SAMPLES)


@given(image=images(st.integers(1, 32)))
def test_uncompressed(path, image):
    samples, bits, layout = image
    data = dng_bytes(samples, lambda part: packed(part, bits, layout["order"]), **layout)
    assert np.array_equal(stored(path, data), samples)


@given(image=images(st.sampled_from([8, 12, 16, 32])), predictor=st.sampled_from([1, 2, 34892, 34893]))
def test_deflate(path, image, predictor):
    (samples, bits, layout), distance = image, {1: 0, 2: 1, 34892: 2, 34893: 4}[predictor]
    tags = {"Compression": 8, "Predictor": predictor}
    data = dng_bytes(samples, lambda part: deflated(part, bits, distance, layout["order"]), **layout, **tags)
    assert np.array_equal(stored(path, data), samples)


@given(
    image=images(st.just(10)),
    bits=st.sampled_from([16, 24, 32]),
    predictor=st.sampled_from([1, 3, 34894, 34895]),
)
def test_floats(path, image, bits, predictor):
    (codes, _, layout), distance = image, {1: 0, 3: 1, 34894: 2, 34895: 4}[predictor]
    layout |= {"Compression": 8, "Predictor": predictor, "SampleFormat": 3, "BitsPerSample": bits}
    data = dng_bytes(
        codes / 1024, lambda part: deflated_floats(part, bits, distance, layout["order"]), **layout
    )
    assert np.array_equal(np.atleast_3d(read(path, data).mosaic), np.rint(np.float32(codes / 1024 * 65535)))


@pytest.mark.parametrize("chunk", [(12, 16), (12, None)])
@pytest.mark.parametrize("block", [(2, 2), (4, 1), (1, 8), (2, 4)])
def test_blocks_within_tiles(path, chunk, block):
    def encode(part):
        corners = [(y, x) for y in range(0, len(part), block[0]) for x in range(0, part.shape[1], block[1])]
        return b"".join(packed(part[y : y + block[0], x : x + block[1]], 16) for y, x in corners)

    assert np.array_equal(stored(path, dng_bytes(SAMPLES, encode, chunk, SubTileBlockSize=block)), SAMPLES)


@pytest.mark.parametrize(
    ("depth", "tags", "top"),
    [
        (10, {"BitsPerSample": 10, "WhiteLevel": 65535}, 65535),
        (12, {"BitsPerSample": 16}, 65535),
        (14, {"BitsPerSample": 16, "WhiteLevel": 60000}, 65535),
        (8, {"BitsPerSample": 8, "WhiteLevel": 65535}, 65535),
        (10, {"BitsPerSample": 10}, 1023),
        (12, {"BitsPerSample": 16, "WhiteLevel": 4000}, 4095),
        (10, {"BitsPerSample": 10, "WhiteLevel": 8184, "LinearizationTable": np.arange(1024) * 8}, 8184),
    ],
)
def test_jpeg_xl_samples_are_in_the_units_of_the_levels(path, depth, tags, top):
    codes = (SAMPLES * ((1 << depth) - 1) // 4095).astype(np.uint8 if depth == 8 else np.uint16)

    def encode(part):
        options = {"lossless": True, "effort": 1, "usecontainer": depth == 12}
        return imagecodecs.jpegxl_encode(part[..., 0].copy(), bitspersample=depth, **options)

    frame = read(path, dng_bytes(codes, encode, (16, 16), Compression=52546, **tags))
    assert np.array_equal(frame.mosaic, np.rint(codes[..., 0] * (top / ((1 << depth) - 1))))


ENCODERS = {
    1: lambda part: packed(part, 16),
    7: lambda part: lossless_jpeg(part, 12, restart_rows=4),
    8: lambda part: deflated(part, 16, 0),
    34892: lambda part: imagecodecs.jpeg8_encode(np.uint8(part[..., 0] >> 4)),
    52546: lambda part: imagecodecs.jpegxl_encode(np.uint16(part[..., 0]), lossless=True, effort=1),
}


@pytest.mark.parametrize("codec", ENCODERS)
def test_a_byte_count_may_be_too_long_but_the_data_not_too_short(path, codec):
    def written(encode=ENCODERS[codec], **tags):
        return dng_bytes(SAMPLES, encode, (16, None), Compression=codec, **tags)

    whole, overstated = stored(path, written()), written(StripByteCounts=99_999)
    assert np.array_equal(stored(path, overstated), whole)
    for damaged in (overstated[:-20], written(lambda part: ENCODERS[codec](part[:12]))):
        with pytest.raises(IspError, match="truncated"):
            read(path, damaged)


@pytest.mark.parametrize(
    ("damage", "expected"),
    [
        (lambda data: data[:-40] + data[-2:], "cut short"),
        (lambda data: data.replace(b"\xff\xd1", b"\xff\xd2"), "restart marker"),
        (lambda data: data.replace(b"\xff\xc4", b"\xff\xe1"), "Huffman table"),
        (lambda data: data[:90] + b"\xff\0" * 8 + data[106:], "impossible codes"),
        (lambda data: data.replace(b"\xff\xdd\0\4\0\x60", b"\xff\xdd\0\4\0\x61"), "within a row"),
    ],
)
def test_damage_to_lossless_jpeg_is_refused(path, damage, expected):
    with pytest.raises(IspError, match=expected):
        read(path, dng_bytes(SAMPLES, lambda part: damage(ENCODERS[7](part)), (16, None), **JPEG))


def test_a_hole_that_decodes_to_legal_samples_is_warned_of(path):
    data = lossless_jpeg(SAMPLES, 16)
    # Zeros are this table's shortest code, for no difference.
    holed = data[:-402] + bytes(100) + data[-302:]
    with pytest.warns(IspWarning, match="sign of damage"):
        read(path, dng_bytes(SAMPLES, lambda _: holed, (16, None), **JPEG))


def test_lossy_jpeg_is_not_painted_over(path):
    data = ENCODERS[34892](SAMPLES)
    with pytest.raises(IspError, match="cut short or corrupt"):
        read(path, dng_bytes(SAMPLES, lambda _: data[:-90] + data[-2:], (16, None), Compression=34892))


def test_other_writers_wide_integers_stay_wide_on_request(path):
    codes = SAMPLES * 255
    data = dng_bytes(codes, lambda part: packed(part, 20), (4, None), BitsPerSample=20)
    with pytest.warns(IspWarning, match="--bits 20"):
        assert np.abs(read(path, data).mosaic - codes[..., 0] / 16).max() < 1.5
    assert np.array_equal(read(path, data, bits=20).mosaic, codes[..., 0])
