"""Rebuild the fitted demosaic's filters from a folder of photographs. It takes about ten minutes and 2 GB.

    python -m tools.fit_demosaic PHOTOS [--only alone|denoised] [--steps N]

The shipped ones come from parts of Urban100 (Huang, Singh and Ahuja 2015), BSD68 (Martin et al. 2001) and
WED-CDM (Ma et al. 2017; Tan et al. 2017). Keep the pictures on which you score out of the folder.
"""

import argparse
import io
from pathlib import Path
from typing import Any

import numpy as np

from stages.arrays import Array, Floats
from stages.pixel.demosaic import filters
from stages.pixel.demosaic.fitted import TOE
from tools.fit_demosaic.examples import ONE, Example, example
from tools.fit_demosaic.network import CALM, GAIN, MARGIN, PATCHES, SIDE, Descent, Network, Widths

_VIEWS = 5
"""How many cameras see each photograph."""
_RATE = 0.006
_WIDTHS = {"alone": Widths(32, 32, 64), "denoised": Widths(16, 16, 16)}
"""The second is smaller, since it must share the full graph's time with the other stages."""


def _patch(example: Example, random: np.random.Generator) -> Array:
    y, x = random.integers(np.array(example.cells.shape[:2]) - SIDE + 1)
    return example.cells[y : y + SIDE, x : x + SIDE]


def _errors(example: Example, roots: Array, wanted: Array) -> tuple[float, Array]:
    """The mean squared error on a display, and its gradient."""
    shown, slope = example.shown(roots * roots - np.float32(TOE))
    error = shown - wanted
    return float(np.vdot(error, error)) / error.size, (error * slope) @ example.to_srgb * roots


def _basis(windows: Floats, ignored: Array) -> Floats:
    """Filters that give nothing for the rows of ``ignored``, scaled toward equal response."""
    free = np.linalg.svd(ignored.astype(np.float64))[2][len(ignored) :].T
    powers, axes = np.linalg.eigh(np.cov((windows @ free).T))
    return np.asarray(free @ axes / (powers / powers.mean() + 0.01) ** 0.35 / powers.mean() ** 0.5)


def _untrained(examples: list[Example], widths: Widths, random: np.random.Generator) -> Network:
    inputs = np.array([_patch(each, random)[..., 24:] for each in examples]) / ONE
    windows = np.concatenate([inputs[:, y : y + 20 : 3, x : x + 20 : 3] for y, x in np.ndindex(3, 3)], axis=3)
    windows = windows.reshape(-1, windows.shape[3])
    colors = np.tile([*(seen[0] for seen in filters.SEEN), 3, 3, 3, 3][: inputs.shape[3]], 9)
    return Network(_basis(windows, colors[None] < 3), _basis(windows, colors == np.c_[:3]), widths, random)


def _fitted(examples: list[Example], widths: Widths, steps: int, random: np.random.Generator) -> Network:
    network = _untrained(examples, widths, random)
    descents = [Descent(layer) for layer in network.layers]
    # A mean of decibels weighs each picture by the reciprocal of its error.
    rough = [
        _errors(each, *np.split(each.cells[::3, ::3, :24] / ONE, 2, axis=2))[0] + 1e-6 for each in examples
    ]
    gain = 0.0
    for step in range(steps):
        chosen = random.integers(len(examples), size=PATCHES)
        patches = np.array([_patch(examples[index], random) for index in chosen]) * np.float32(1 / ONE)
        inner = patches[:, MARGIN:-MARGIN, MARGIN:-MARGIN]
        roots = inner[..., :12] + network.forward(patches[..., 24:])
        gradients = np.empty_like(roots)
        for slot, index in enumerate(chosen):
            error, gradient = _errors(examples[index], roots[slot], inner[slot, ..., 12:24])
            # The second term keeps one hard patch from swamping a step.
            gradients[slot] = gradient * (1e-4 / (rough[index] + 0.05 * error))
            gain += (error / rough[index] - gain) / 8000
        network.backward(gradients)
        for descent in descents:
            descent.step(_RATE * min(1, (step + 1) / 100, (1 - step / steps) / 0.7))
        if step % 5000 == 4999:
            print(f"step {step + 1}: {-10 * np.log10(gain):.2f} dB over the directional method", flush=True)
    return network


def _stored(network: Network) -> dict[str, Array]:
    """The same function, with each layer scaled to fill its integers."""
    features, votes, gates, bank, blend = (
        np.moveaxis(layer.filters, 3, 0).astype(float) for layer in network.layers
    )

    def sizes(layer: Floats) -> Floats:
        return np.asarray(np.abs(layer).sum(axis=(1, 2, 3), keepdims=True))

    by_feature, by_vote, by_filter = (
        15 / sizes(features),
        15 / sizes(votes / (15 / sizes(features)).T).max(),
        7 / sizes(bank),
    )
    by_gate = 4 / np.abs(gates).max(axis=3, keepdims=True)
    blend[12:] = 0
    layers = {
        "features": features * by_feature,
        "votes": votes / by_feature.T * by_vote,
        "gates": gates * by_gate,
        "bank": filters.blind_to_flat_color(bank * by_filter, filters.STORED_ONE),
        "blend": blend * GAIN / (by_gate * by_filter).T,
    }
    assert all(np.abs(layer).max() < 7.99 and sizes(layer).max() < 64 for layer in layers.values())
    codes = {name: np.rint(layer * filters.STORED_ONE).astype(np.int16) for name, layer in layers.items()}
    return codes | {"calm": np.array(CALM * by_vote)}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("photos", type=Path)
    parser.add_argument("--only", choices=("alone", "denoised"), help="keep the other set of filters")
    parser.add_argument("--steps", type=int, default=25000)
    options = parser.parse_args()
    paths = sorted(options.photos.glob("*.png"))
    if not paths:
        parser.error(f"{options.photos} holds no PNG files.")
    for name in [options.only] if options.only else _WIDTHS:
        random = np.random.default_rng(0)
        examples = [example(path, name == "denoised", random) for path in paths for _ in range(_VIEWS)]
        stored = _stored(_fitted(examples, _WIDTHS[name], options.steps, random))
        arrays: dict[str, Any] = dict(np.load(io.BytesIO(filters.FILE.read_bytes())))
        arrays |= {f"{name}_{layer}": codes for layer, codes in stored.items()}
        np.savez_compressed(filters.FILE, **arrays)


if __name__ == "__main__":
    main()
