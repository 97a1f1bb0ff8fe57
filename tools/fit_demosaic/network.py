"""The fitted demosaic's layers, with their gradients.

A batch of square patches lies end to end, one cell a row, so a convolution is one matrix product. A layer's
output for a window stands at the window's first cell, and windows that leave their patch are ignored.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from fixedpoint.products import ROWS, multiply
from stages.arrays import Array

SIDE, PATCHES = 24, 8
CELLS = PATCHES * SIDE * SIDE
MARGIN = 2
"""The cells at a patch's edge that get no result."""
INNER = SIDE - 2 * MARGIN
CALM = 0.01
"""Added to the votes' sum, so that flat areas get no correction."""
GAIN = 0.12
"""Scales the correction, so that all weights are of about one size."""
_SPARE = 4 * SIDE + 16


def _signal(channels: int) -> Array:
    return np.zeros((_SPARE + CELLS + _SPARE, channels), np.float32)[_SPARE:]


def _windows(signal: Array, side: int) -> Array:
    channels = signal.shape[1]
    return as_strided(signal, (CELLS, side, side * channels), (4 * channels, 4 * channels * SIDE, 4))


class Layer:
    """A convolution without offsets, whose filters are sums of the columns of ``basis``."""

    def __init__(
        self, side: int, basis: Array, outputs: int, scale: float, random: np.random.Generator
    ) -> None:
        self.side, self.basis = side, basis.astype(np.float32)
        terms = basis.shape[1]
        self.weights = (random.normal(size=(terms, outputs)) * scale / terms**0.5).astype(np.float32)
        self.gradient = np.zeros_like(self.weights)
        self.output, self.error = _signal(outputs), _signal(outputs)

    @property
    def filters(self) -> Array:
        """Rows × columns × inputs × outputs."""
        filters: Array = self.basis @ self.weights
        return filters.reshape(self.side, self.side, -1, self.weights.shape[1])

    def forward(self, signal: Array, rectify: bool = False) -> Array:
        self._input = signal
        filters = self.filters.reshape(self.side, -1, self.weights.shape[1])
        multiply(_windows(signal, self.side), filters, self.output[:CELLS], False, 0, rectify << 20)
        return self.output

    def backward(self, before: Array | None = None) -> None:
        """From ``error``, the weights' gradient, and the input's error in ``before``."""
        side, inputs, outputs = self.side, self._input.shape[1], self.weights.shape[1]
        rows = -(-side * inputs // ROWS) * ROWS
        gradient = np.empty((side, rows, outputs), np.float32)
        for row in range(side):
            taps = as_strided(self._input[row * SIDE :], (rows, 1, CELLS), (4, 0, 4 * inputs))
            multiply(taps, self.error[None, :CELLS], gradient[row], False, 0, 0)
        self.gradient = self.basis.T @ gradient[:, : side * inputs].reshape(-1, outputs)
        if before is not None:
            turned = self.filters[::-1, ::-1].transpose(0, 1, 3, 2).reshape(side, -1, inputs).copy()
            assert self.error.base is not None
            earlier = self.error.base[_SPARE - (side - 1) * (SIDE + 1) :]
            multiply(_windows(earlier, side), turned, before[:CELLS], False, 0, 0)


class Widths(NamedTuple):
    """Multiples of 16."""

    features: int
    votes: int
    bank: int


class Network:
    """Two layers vote on the kind of neighbourhood. The votes' shares gate a bank of filters."""

    def __init__(self, seeing: Array, filtering: Array, widths: Widths, random: np.random.Generator) -> None:
        features, votes, filters = widths
        self.features = Layer(3, seeing, features, 1.2, random)
        self.votes = Layer(3, np.eye(9 * features), votes, 1.2, random)
        self.gates = Layer(1, np.eye(votes), filters, 2 * votes**0.5, random)
        self.bank = Layer(3, filtering, filters, 1, random)
        self.blend = Layer(1, np.eye(filters), 16, 0.005, random)
        self.layers = (self.features, self.votes, self.gates, self.bank, self.blend)
        self._input, self._shares, self._gated = _signal(len(seeing) // 9), _signal(votes), _signal(filters)
        self._ones = np.ones(votes, np.float32)

    def forward(self, patches: Array) -> Array:
        """The twelve corrections of each inner cell."""
        self._input[:CELLS] = patches.reshape(CELLS, -1)
        votes = self.votes.forward(self.features.forward(self._input, True), True)
        self._reciprocal = 1 / (votes @ self._ones + np.float32(CALM))[:, None]
        np.multiply(votes, self._reciprocal, self._shares)
        np.multiply(self.gates.forward(self._shares), self.bank.forward(self._input[SIDE + 1 :]), self._gated)
        return np.float32(GAIN) * self._inner(self.blend.forward(self._gated))

    def backward(self, error: Array) -> None:
        self._inner(self.blend.error)[:] = error
        self.blend.backward(self.gates.error)
        np.multiply(self.gates.error, self.gates.output, self.bank.error)
        self.gates.error *= self.bank.output
        self.bank.backward()
        self.gates.backward(self.votes.error)
        self.votes.error -= ((self.votes.error * self._shares) @ self._ones)[:, None]
        self.votes.error *= self._reciprocal
        self.votes.error *= self.votes.output > 0
        self.votes.backward(self.features.error)
        self.features.error *= self.features.output > 0
        self.features.backward()

    @staticmethod
    def _inner(signal: Array) -> Array:
        return signal[:CELLS].reshape(PATCHES, SIDE, SIDE, -1)[:, :INNER, :INNER, :12]


class Descent:
    """Adam in the eigenvectors of a layer's gradients (SOAP, Vyas et al. 2024), which needs fewer steps."""

    def __init__(self, layer: Layer) -> None:
        self._layer, self._steps = layer, 0
        self._mean, self._power = np.zeros((2, *layer.weights.shape), np.float32)
        self._moments = [np.zeros((size, size), np.float32) for size in layer.weights.shape]

    def step(self, rate: float) -> None:
        gradient, weights = self._layer.gradient, self._layer.weights
        for moment, side in zip(self._moments, (gradient, gradient.T), strict=True):
            moment += 0.02 * (side @ side.T - moment)
        if self._steps < 5 or self._steps % 40 == 0:
            self._axes = [np.linalg.eigh(moment)[1] for moment in self._moments]
        left, right = self._axes
        self._steps += 1
        self._mean += 0.07 * (gradient - self._mean)
        self._power += 0.01 * ((left.T @ gradient @ right) ** 2 - self._power)
        direction = left @ (left.T @ self._mean @ right / (np.sqrt(self._power) + 1e-12)) @ right.T
        weights -= rate * ((1 - 0.99**self._steps) ** 0.5 * direction + 0.01 * weights)
