"""Procedural surfaces. Each only mixes measured reflectances, so it stays spectral. Lengths are in cm."""

import numpy as np

from stages.arrays import Floats

CHART_SIZE = (25.0, 17.0)
_PATCH_PITCH, _PATCH_SIDE = 4.0, 3.45
_LATTICE = np.random.default_rng(0).random((257, 257), np.float32)
_LATTICE[-1], _LATTICE[:, -1] = _LATTICE[0], _LATTICE[:, 0]


def ramp(values: Floats, start: float, end: float) -> Floats:
    """0 at ``start``, rising smoothly to 1 at ``end``."""
    share = np.clip((values - start) / (end - start), 0, 1)
    return np.asarray(share * share * (3 - 2 * share))


def mix(first: Floats, second: Floats, share: Floats) -> Floats:
    return np.asarray(first + (second - first) * share)


def noise(x: Floats, y: Floats) -> Floats:
    """Smooth random values from 0 to 1, with features one unit across."""
    left, top = np.floor(x), np.floor(y)
    corner = (top.astype(np.int32) & 255) * 257 + (left.astype(np.int32) & 255)
    across = ramp(x - left, 0, 1)
    upper, lower = (mix(_LATTICE.take(row), _LATTICE.take(row + 1), across) for row in (corner, corner + 257))
    return mix(upper, lower, ramp(y - top, 0, 1))


class Textures:
    """Colours (3×N) of points on each kind of surface, given the colours of the 24 chart patches."""

    def __init__(self, patches: Floats) -> None:
        self.patches = patches.astype(np.float32)
        (
            self.brown, self.tan, self.sky, self.leaf, _, _,
            self.orange, self.indigo, _, self.purple, self.lime, self.amber,
            self.blue, _, self.red, self.yellow, _, self.cyan,
            self.white, _, _, self.gray, _, self.black,
        ) = self.patches[:, :, None]  # fmt: skip

    def wall(self, points: Floats) -> Floats:
        x, y, _ = points
        clouds = 0.6 * noise(x / 11, y / 8) + 0.28 * noise(x / 2.7, y / 2.1) + 0.12 * noise(x * 1.4, y * 1.4)
        paint = 0.55 * self.gray + 0.22 * self.sky + 0.08 * self.cyan + 0.15 * self.leaf
        return mix(0.75 * paint, 1.25 * paint, clouds) * (0.95 + 0.1 * noise(x * 6, y * 6))

    def table(self, points: Floats) -> Floats:
        x, _, z = points
        plank, across = np.divmod(z + 3, 13)
        x = x + 37 * plank
        rings = np.sin(2.6 * z + 22 * noise(x / 30, z / 7) + 2 * noise(x / 3, z * 1.5))
        grain = 0.3 + 0.14 * rings + 0.45 * noise(x / 5, z * 5) + 0.1 * np.sin(plank * 2.4)
        wood = mix(0.5 * self.brown, 0.8 * self.brown + 0.17 * self.tan + 0.1 * self.amber, grain)
        wood *= 0.2 + 0.8 * ramp(6.5 - abs(across - 6.5), 0.03, 0.22)
        return self._with_cloth(wood, points)

    def _with_cloth(self, wood: Floats, points: Floats) -> Floats:
        x, _, z = points
        along, across = 0.9 * (x - 9) + 0.44 * (z + 8), 0.9 * (z + 8) - 0.44 * (x - 9)
        across = across + 0.7 * noise(along / 7, across / 9)
        inset = np.minimum(19 - abs(along), 12 - abs(across))
        stripes = ramp(abs(abs(across) - 9.2), 0.55, 0.45) + ramp(abs(abs(abs(across) - 9.2) - 1.1), 0.2, 0.1)
        weave = 0.8 + 0.12 * noise(along * 7, across * 1.2) + 0.12 * noise(along * 1.2, across * 6)
        creases = 0.88 + 0.16 * noise(along / 2.2 + across / 5, across / 11)
        linen = mix(0.58 * self.white + 0.04 * self.tan, 0.6 * self.indigo + 0.3 * self.sky, stripes)
        return mix(wood * (1 - 0.55 * ramp(inset, -0.6, 0)), linen * weave * creases, ramp(inset, 0, 0.08))

    def chart(self, across: Floats, down: Floats) -> Floats:
        """Positions count from the chart's middle."""
        column, x = np.divmod(across / _PATCH_PITCH + 3, 1)
        row, y = np.divmod(down / _PATCH_PITCH + 2, 1)
        on_patch = np.maximum(abs(x - 0.5), abs(y - 0.5)) < _PATCH_SIDE / _PATCH_PITCH / 2
        on_patch &= (column >= 0) & (column < 6) & (row >= 0) & (row < 4)
        return np.where(on_patch, self.patches.T[:, (6 * row + column).astype(int) % 24], 0.6 * self.black)

    def vase(self, points: Floats) -> Floats:
        x, y, z = points
        angle = np.arctan2(x, -z)
        vine = abs(y - 12.5 - 2.6 * np.sin(5 * angle))
        phase, side = np.modf(5 * angle / np.pi + 20)
        across, up = (phase - 0.5) * 4.6, y - 12.5 + np.where(side % 2, -1.4, 1.4)
        petals = np.hypot(across, up) - 0.62 * abs(np.cos(3 * np.arctan2(up, across)))
        flowers = ramp(petals, 1.0, 0.9) * ramp(np.hypot(across, up), 0.3, 0.4)
        scallops = ramp(y - 2.6 - 2.4 * abs(np.sin(7 * angle)), 0.1, 0) * ramp(y, 2.0, 2.1)
        lines = sum(ramp(abs(y - at), 0.22, 0.12) for at in (1.2, 7.2, 17.6, 18.3, 25.2, 26.0))
        glaze = np.minimum(ramp(vine, 0.3, 0.18) + flowers + scallops + lines, 1)
        return mix(0.68 * self.white, self.blue, glaze * (0.94 + 0.06 * noise(angle * 20, y * 2)))

    def red_apple(self, points: Floats) -> Floats:
        x, y, z = points
        streaks = 0.55 * noise(np.arctan2(x, -z) * 11, y / 3.5) + 0.2 * noise(x * 5, y * 4) + 0.055 * (y + x)
        return self._with_stalk(mix(0.72 * self.red, 0.6 * self.amber, 0.7 * ramp(streaks, 0.6, 1.3)), points)

    def green_apple(self, points: Floats) -> Floats:
        x, y, _ = points
        skin = mix(0.8 * self.lime, 0.5 * self.lime + 0.3 * self.leaf, noise(x / 1.5, y / 3))
        return self._with_stalk(mix(skin, 0.6 * self.white, 0.3 * ramp(noise(x * 6, y * 6), 0.85, 1)), points)

    def pear(self, points: Floats) -> Floats:
        x, y, _ = points
        skin = mix(0.4 * self.yellow + 0.35 * self.lime, 0.7 * self.orange, 0.7 * ramp(x - y / 3, -3, 3))
        return self._with_stalk(mix(skin, self.brown, 0.45 * ramp(noise(x * 6, y * 6), 0.7, 1)), points)

    def orange_peel(self, points: Floats) -> Floats:
        x, y, _ = points
        peel = (0.85 * self.orange + 0.25 * self.amber) * (0.93 + 0.1 * noise(x * 6, y * 6))
        return self._with_stalk(peel, points)

    def lemon(self, points: Floats) -> Floats:
        return mix(
            0.9 * self.yellow, 0.7 * self.yellow + 0.12 * self.lime, noise(points[0] * 5, points[1] * 5)
        )

    def grape(self, points: Floats) -> Floats:
        skin = 0.55 * self.purple + 0.05 * self.red
        return mix(skin, skin + 0.12 * self.sky, noise(points[0] * 1.5, points[1] * 1.5))

    def _with_stalk(self, skin: Floats, points: Floats) -> Floats:
        return mix(
            skin, 0.45 * self.brown, ramp(np.hypot(points[0], points[2]), 0.55, 0.25) * (points[1] > 4)
        )
