"""Solids of revolution, which make passable fruit and pottery. Vectors are the columns of 3×N arrays."""

import math
from collections.abc import Sequence

import numpy as np

from stages.arrays import Array, Floats

Point = tuple[float, float, float]


class Solid:
    """An outline of (radius, height) points from foot to top, rounded off, turned about its axis and placed.

    ``lean`` tips the top to the left, then ``turn`` swings it about the vertical; both are in degrees.
    """

    def __init__(
        self,
        outline: Sequence[tuple[float, float]],
        at: Point,
        lean: float = 0,
        turn: float = 0,
        rounds: int = 2,
    ) -> None:
        points = np.array(outline, np.float64)
        for _ in range(rounds):  # Chaikin's corner cutting
            cuts = np.stack(
                [0.75 * points[:-1] + 0.25 * points[1:], 0.25 * points[:-1] + 0.75 * points[1:]], 1
            )
            points = np.vstack([points[:1], cuts.reshape(-1, 2)[1:-1], points[-1:]])
        self.radii, self.heights = points.T
        tangents = np.gradient(points, axis=0)
        self.normals = np.array([tangents[:, 1], -tangents[:, 0]]) / np.hypot(*tangents.T)
        (cos_lean, cos_turn), (sin_lean, sin_turn) = (
            np.cos(np.radians([lean, turn])),
            np.sin(np.radians([lean, turn])),
        )
        tip = np.array([[cos_lean, -sin_lean, 0], [sin_lean, cos_lean, 0], [0, 0, 1]])
        self.axes = np.array([[cos_turn, 0, sin_turn], [0, 1, 0], [-sin_turn, 0, cos_turn]]) @ tip
        self.foot = np.array(at, np.float64)
        middle = (self.heights.min() + self.heights.max()) / 2
        self.center = self.foot + self.axes[:, 1] * middle
        self.reach = float(np.hypot(self.radii, self.heights - middle).max())

    def shadow_spheres(self) -> list[tuple[Floats, float]]:
        """Centres and radii of a few inscribed spheres, which stand in for the solid in shadows."""
        heights = np.linspace(self.heights.min(), self.heights.max(), 41)
        radii = np.hypot(self.radii, self.heights - heights[:, None])[:, self.radii > 0.4 * self.radii.max()]
        radii = np.minimum(radii.min(axis=1), 1.15 * np.minimum(heights - heights[0], heights[-1] - heights))
        chosen: list[int] = []
        for index in np.argsort(-radii):
            apart = all(abs(heights[index] - heights[other]) > 0.7 * radii[other] for other in chosen)
            if apart and radii[index] > 0.45 * radii.max():
                chosen.append(index)
        return [(self.foot + self.axes[:, 1] * heights[index], float(radii[index])) for index in chosen]

    def is_within(self, eye: Floats, direction: Floats, angle: float) -> bool:
        """Whether any of it may lie within ``angle`` radians of a unit direction."""
        offset = self.center - eye
        distance = math.hypot(*offset)
        return math.acos(min(offset @ direction / distance, 1)) < angle + math.asin(self.reach / distance)

    def intersect(self, eye: Floats, rays: Floats) -> tuple[Array, Floats, Floats, Floats]:
        """Of the unit rays that hit: their indices, distances, normals, and points in the solid's frame."""
        offset = self.center - eye
        near = np.flatnonzero(offset.astype(np.float32) @ rays > np.sqrt(offset @ offset - self.reach**2))
        origin, directions = (eye - self.foot) @ self.axes, self.axes.T @ rays[:, near]
        distance, place = self._nearest_band(origin, directions)
        hit = np.isfinite(distance)
        local = origin[:, None] + directions[:, hit] * distance[hit]
        outward, upward = (np.interp(place[hit], np.arange(len(part)), part) for part in self.normals)
        outward /= np.maximum(np.hypot(local[0], local[2]), 1e-9)
        normals = self.axes @ np.array([local[0] * outward, upward, local[2] * outward])
        return near[hit], distance[hit], normals / np.maximum(np.linalg.norm(normals, axis=0), 1e-9), local

    def _nearest_band(self, origin: Floats, directions: Floats) -> tuple[Floats, Floats]:
        """Each edge of the outline sweeps a cone's band. Gives distances, and places on the outline."""
        dx, dy, dz = directions
        distance, place = np.full(len(dy), np.inf), np.zeros(len(dy))
        square, cross = dx * dx + dz * dz, origin[0] * dx + origin[2] * dz
        for band in range(len(self.radii) - 1 if len(dy) else 0):
            rise = self.heights[band + 1] - self.heights[band] or 1e-4
            slope, above = (self.radii[band + 1] - self.radii[band]) / rise, origin[1] - self.heights[band]
            radius = self.radii[band] + slope * above
            a, b = square - (slope * dy) ** 2, cross - slope * radius * dy
            with np.errstate(all="ignore"):
                # This root is where the ray enters, given which side of the band faces out.
                root = np.sqrt(b * b - a * (origin[0] ** 2 + origin[2] ** 2 - radius**2))
                reached = (-b - np.sign(rise) * root) / a
                share = (above + reached * dy) / rise
            nearer = np.flatnonzero((share >= 0) & (share <= 1) & (reached < distance))
            distance[nearer], place[nearer] = reached[nearer], band + share[nearer]
        return distance, place
