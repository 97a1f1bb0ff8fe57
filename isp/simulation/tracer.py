"""Trace the still life: one window, soft shadows, light from the room, and glossy reflections."""

import math
from collections.abc import Iterator

import numpy as np

from isp.base.jobs.runner import Progress
from isp.simulation import still_life as scene
from isp.simulation.textures import CHART_SIZE, Textures, noise, ramp
from stages.arrays import Floats, Mask, unit

_TILE = 200
# A rotated grid: four samples at four different heights and widths.
_SUBPIXELS = np.array([[-3, -1], [-1, 3], [1, -3], [3, 1]], np.float32) / 8
_EDGE_CONTRAST = 0.035
_WINDOW_LIGHT, _ROOM_LIGHT, _WINDOW_RADIANCE = 1.0, 0.24, 11.0
# The tangent of the angle over which a shadow's edge fades.
_PENUMBRA = 0.13
# How far a sphere darkens its surroundings.
_SHADE_RADII = 5
_TO_WINDOW = scene.TO_WINDOW.astype(np.float32)


def trace(patches: Floats, width: int, height: int, progress: Progress | None = None) -> Floats:
    """The scene as 3×height×width, from the 24 chart colours. In both, a perfect white is 1."""
    tracer = _Tracer(patches, width, height)
    image = np.empty((3, height, width), np.float32)
    # Tiles stay in cache, and most things touch only a few of them.
    corners = [(top, left) for top in range(0, height, _TILE) for left in range(0, width, _TILE)]
    for done, (top, left) in enumerate(corners):
        if progress:
            progress(done, len(corners))
        tile = image[:, top : top + _TILE, left : left + _TILE]
        # A border of one pixel shows the edges that run between tiles.
        grid = np.mgrid[top - 1 : top + tile.shape[1] + 1, left - 1 : left + tile.shape[2] + 1]
        bordered = tracer.colors(grid.reshape(2, -1)).reshape(3, *grid.shape[1:])
        tile[:], edges = bordered[:, 1:-1, 1:-1], _edges(bordered)
        if edges.any():
            places = grid[:, 1:-1, 1:-1][:, edges, None] + _SUBPIXELS.T[:, None]
            samples = tracer.colors(places.reshape(2, -1)).reshape(3, -1, len(_SUBPIXELS))
            tile[:, edges] = (tile[:, edges] + samples.sum(axis=2)) / (len(_SUBPIXELS) + 1)
    return image


def _edges(bordered: Floats) -> Mask:
    """The inner pixels that differ from a neighbour, which are the only ones that need more rays."""
    lightness = np.sqrt(bordered)
    down = abs(np.diff(lightness[:, :, 1:-1], axis=1)).max(axis=0) > _EDGE_CONTRAST
    across = abs(np.diff(lightness[:, 1:-1], axis=2)).max(axis=0) > _EDGE_CONTRAST
    return np.asarray(down[1:] | down[:-1] | across[:, 1:] | across[:, :-1])


class _Tracer:
    def __init__(self, patches: Floats, width: int, height: int) -> None:
        self.textures, self.things = Textures(patches), scene.things()
        self.spheres = [
            (number, center.astype(np.float32), radius)
            for number, thing in enumerate(self.things)
            for center, radius in thing.solid.shadow_spheres()
        ]
        forward = unit(scene.TARGET - scene.EYE)
        right = unit(np.cross([0, 1, 0], forward))
        pitch = max(2 * scene.HALF_VIEW[0] / width, 2 * scene.HALF_VIEW[1] / height)
        down, across = pitch * np.cross(right, forward), pitch * right
        corner = forward - down * (height - 1) / 2 - across * (width - 1) / 2
        self.camera = np.array([down, across, corner], np.float32).T

    def colors(self, pixels: Floats) -> Floats:
        """What the camera sees at each (row, column) of a 2×N array."""
        rays = self.camera[:, :2] @ pixels.astype(np.float32) + self.camera[:, 2:]
        rays /= np.sqrt(_dot(rays, rays))
        eye = scene.EYE.astype(np.float32)[:, None]
        distance, normals, albedo = self._backdrop(eye, rays)
        owner, roughness = np.full(len(distance), -1), np.zeros_like(distance)
        middle = unit(rays.mean(axis=1))
        spread = np.arccos(min((middle.astype(np.float32) @ rays).min(), 1))
        for number, thing in enumerate(self.things):
            if not thing.solid.is_within(scene.EYE, middle, spread):
                continue
            hits, reached, facing, local = thing.solid.intersect(scene.EYE, rays)
            nearer = reached < distance[hits]
            if nearer.any():
                hits, facing, local = hits[nearer], facing[:, nearer], local[:, nearer]
                if thing.dimples:
                    facing += thing.dimples * (noise(local * 5, np.roll(local, 1, axis=0) * 5) - 0.5)
                distance[hits], normals[:, hits] = reached[nearer], facing / np.sqrt(_dot(facing, facing))
                albedo[:, hits] = thing.texture(self.textures, local)
                owner[hits], roughness[hits] = number, thing.roughness
        points = eye + rays * distance
        lit, open_sky = self._visibility(points, normals, owner)
        # Light wraps a little past the terminator, since the window is wide.
        facing_window = np.maximum(_TO_WINDOW @ normals + 0.12, 0) / 1.12
        from_table = (0.3 * self.textures.white + 0.35 * self.textures.tan) * np.maximum(0.3 - normals[1], 0)
        room = _ROOM_LIGHT * (0.85 + 0.2 * normals[1] - 0.2 * normals[0]) + 0.4 * from_table * (owner >= 0)
        colors: Floats = albedo * (_WINDOW_LIGHT * facing_window * lit + room * open_sky)
        glossy = np.flatnonzero(roughness)
        colors[:, glossy] += _reflection(
            rays[:, glossy], normals[:, glossy], roughness[glossy], lit[glossy], open_sky[glossy]
        )
        return colors

    def _backdrop(self, eye: Floats, rays: Floats) -> tuple[Floats, Floats, Floats]:
        """Distance, normal and colour of the table, the wall or the chart."""
        to_table = eye[1] / np.maximum(-rays[1], 1e-3)
        to_wall = (scene.WALL - eye[2]) / np.maximum(rays[2], 1e-3)
        distance, normals, albedo = np.minimum(to_table, to_wall), np.zeros_like(rays), np.empty_like(rays)
        points, table = eye + rays * distance, to_table < to_wall
        normals[1], normals[2] = table, table - 1.0
        albedo[:, table] = self.textures.table(points[:, table])
        albedo[:, ~table] = self.textures.wall(points[:, ~table])
        to_chart, across, down = _onto_chart(eye, rays)
        chart = (abs(across) < CHART_SIZE[0] / 2) & (abs(down) < CHART_SIZE[1] / 2) & (to_chart < distance)
        distance[chart], normals[:, chart] = to_chart[chart], scene.CHART_AXES[2][:, None]
        albedo[:, chart] = self.textures.chart(across[chart], down[chart])
        return distance, normals, albedo

    def _visibility(self, points: Floats, normals: Floats, owner: Floats) -> tuple[Floats, Floats]:
        """The share of the window, and of the rest of the room, that each point sees."""
        to_chart, across, down = _onto_chart(points, _TO_WINDOW[:, None])
        outside = np.maximum(abs(across) - CHART_SIZE[0] / 2, abs(down) - CHART_SIZE[1] / 2)
        lit = np.where(to_chart > 0.01, ramp(outside / (_PENUMBRA * abs(to_chart) + 0.01), -1, 1), 1)
        lit *= _window_frame(points)
        corner = np.hypot(points[1], scene.WALL - points[2])
        open_sky = 1 - 0.5 * np.exp(-corner / 5)
        # The chart darkens the wall behind it and the table at its foot.
        gap = np.hypot(np.maximum(outside, 0), to_chart)
        open_sky *= 1 - 0.6 * np.exp(-gap / 2) * (gap > 0.01)
        # Expanding the dot products leaves one pass over the points for each sphere's centre.
        squared, toward, outward = _dot(points, points), _TO_WINDOW @ points, _dot(points, normals)
        for number, center, radius in self._spheres_near(points):
            gap = squared - 2 * center @ points + center @ center
            along = _TO_WINDOW @ center - toward
            miss = gap - along * along
            near = np.flatnonzero((along > 0) & (miss < (radius + _PENUMBRA * along) ** 2))
            near = near[owner[near] != number]
            lit[near] *= ramp((np.sqrt(abs(miss[near])) - radius) / (_PENUMBRA * along[near] + 0.01), -1, 1)
            near = np.flatnonzero(gap < (_SHADE_RADII * radius) ** 2)
            near = near[owner[near] != number]
            facing = np.maximum(center @ normals[:, near] - outward[near], 0) / np.sqrt(gap[near] + 1e-3)
            open_sky[near] *= 1 - 0.92 * facing * np.minimum(
                radius**2 / (gap[near] + 1e-3) - _SHADE_RADII**-2, 1
            )
        return lit, open_sky

    def _spheres_near(self, points: Floats) -> Iterator[tuple[int, Floats, float]]:
        """Those that may shadow or shade any of the points."""
        low, high = points.min(axis=1), points.max(axis=1)
        extent = np.linalg.norm(high - low) / 2
        for number, center, radius in self.spheres:
            offset = center - (low + high) / 2
            farthest = offset @ _TO_WINDOW + extent
            miss = math.sqrt(abs(offset @ offset - (offset @ _TO_WINDOW) ** 2)) - extent
            shadows = farthest > 0 and miss < radius + _PENUMBRA * farthest
            if shadows or np.linalg.norm(center - center.clip(low, high)) < _SHADE_RADII * radius:
                yield number, center, radius


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(first[0] * second[0] + first[1] * second[1] + first[2] * second[2])


def _onto_chart(origins: Floats, directions: Floats) -> tuple[Floats, Floats, Floats]:
    """The distance to the chart's plane, and the place reached, across and down from the chart's middle."""
    axes = scene.CHART_AXES.astype(np.float32)
    start, heading = axes @ (origins - scene.CHART_CENTER.astype(np.float32)[:, None]), axes @ directions
    distance = -start[2] / np.where(abs(heading[2]) > 1e-6, heading[2], 1e-6)
    return distance, start[0] + distance * heading[0], start[1] + distance * heading[1]


def _window_frame(points: Floats) -> Floats:
    """The soft pattern that the window's frame and bars throw on the wall."""
    _, height, depth = points - _TO_WINDOW[:, None] * (points[0] / _TO_WINDOW[0])
    opening = ramp(height, 47, 35) * ramp(depth, 56, 42)
    bars = ramp(abs(depth - 27), 0.2, 2.6) * ramp(abs(height - 27), 0.2, 2.2)
    return 0.25 + 0.75 * opening * (1 - 0.75 * (1 - bars) * ramp(points[2], 19, 21))


def _reflection(rays: Floats, normals: Floats, roughness: Floats, lit: Floats, open_sky: Floats) -> Floats:
    """The window's four panes and the room, mirrored in the light's colour with Schlick's Fresnel term."""
    cosine = np.clip(-_dot(rays, normals), 0, 1)
    mirrored = rays + 2 * cosine * normals
    sideways = unit(np.cross([0, 1, 0], _TO_WINDOW))
    panes = (_TO_WINDOW @ mirrored > 0) * lit
    for axis in (sideways, np.cross(_TO_WINDOW, sideways)):
        offset = abs(axis @ mirrored)
        bar = ramp(offset / (roughness + 0.03), 1, 0) * np.minimum(0.03 / roughness, 1)
        panes *= ramp((offset - 0.26) / roughness, 1.5, -1.5) * (1 - bar)
    room = _ROOM_LIGHT * open_sky * (0.7 + 0.5 * mirrored[1])
    return np.asarray((0.045 + 0.6 * (1 - cosine) ** 5) * (_WINDOW_RADIANCE * panes + room))
