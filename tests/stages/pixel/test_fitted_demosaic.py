from pathlib import Path

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image

from fixedpoint.formats import QFormat
from stages.core.layout import BAYER_ORDERS, Layout
from stages.core.stage_format import FormatError, StageFormat
from stages.pixel.demosaic.filters import FILE, SEEN
from stages.pixel.demosaic.stage import Demosaic

FITTED, WHITE = Demosaic("fitted"), 16383
DEMO = Image.open(Path(__file__).parents[3] / "docs" / "demo.jpg")
PHOTO = np.moveaxis(np.asarray(DEMO.resize((151, 101))), -1, 0) / np.float32(255)


def mosaicked(rgb, pattern="RGGB"):
    y, x = np.indices(rgb.shape[1:])
    return rgb[Layout(pattern).colors[0][y % 2, x % 2], y, x][None]


def integers(filters=QFormat(4, 12, True)):
    return StageFormat(14, named=(("filters", filters),))


def rnd(values, bits):
    return (values + (1 << bits >> 1)) >> bits


def test_it_follows_the_manual(apply):
    codes = np.rint(mosaicked(np.tile(PHOTO[:, :10, :100], 6)) * WHITE).astype(np.int32)  # Wider than a tile.
    codes[0, 0, 0] = -50
    out, _, registers = apply(FITTED, codes, integers(), 14)

    def layer(name, signal):
        side = registers[name].shape[1]
        windows = sliding_window_view(signal, (side, side), (0, 1))
        return rnd(np.einsum("yxcij,oijc->yxo", windows, registers[name]), 12)

    roots = np.rint(np.sqrt(np.pad(codes[0], 10, "reflect") * 4096.0 + 2**19))
    rough = apply(Demosaic("directional"), roots[None], StageFormat(16), 16)[0][:, 6:-6, 6:-6].astype(
        np.int64
    )
    inputs = np.stack([rough[color, y::2, x::2] for color, y, x in SEEN], axis=-1)
    votes = layer("votes", layer("features", inputs).clip(0, 2**15)).clip(0)
    shares = rnd(votes * (2**30 // (votes.sum(axis=2, keepdims=True) + registers["calm"])), 18)
    gated = rnd(layer("gates", shares) * layer("bank", inputs[1:-1, 1:-1]), 12).clip(-(2**15), 2**15)
    corrections = layer("blend", gated)[..., :12].reshape(5, 300, 2, 2, 3).transpose(4, 0, 2, 1, 3)
    level = (rough[:, 4:-4, 4:-4] + corrections.reshape(3, 10, 600)).clip(0, 2**14)
    assert (out == rnd(level * level - 2**19, 12).clip(max=WHITE)).all()


@pytest.mark.parametrize("pattern", BAYER_ORDERS)
def test_it_beats_the_directional_method_in_every_order(apply, pattern):
    errors = [
        np.square(apply(Demosaic(method), mosaicked(PHOTO, pattern), pattern=pattern)[0] - PHOTO).mean()
        for method in ("fitted", "directional")
    ]
    assert errors[0] < 0.85 * errors[1]


@pytest.mark.parametrize("filters", [QFormat(4, 12, True), QFormat(4, 5, True)])
def test_flat_colour_stays_flat_however_coarse_the_filters(apply, filters):
    color = np.array([15000, -20, 4000], np.int32)[:, None, None]
    out = apply(FITTED, mosaicked(color * np.ones((3, 7, 9), np.int32)), integers(filters), 14)[0]
    assert not np.ptp(out, axis=(1, 2)).any()
    assert np.abs(out - color).max() <= 2


def test_filters_whose_sums_could_overflow_are_refused(apply):
    with pytest.raises(Exception, match="fewer fraction bits") as refusal:
        apply(FITTED, np.zeros((1, 4, 4), np.uint16), integers(QFormat(4, 20, True)), 14)
    assert isinstance(refusal.value.__cause__, FormatError)


def test_the_filters_are_small():
    assert FILE.stat().st_size < 256_000
