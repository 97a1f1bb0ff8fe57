"""Trace the still life: one window, soft shadows, light from the room and the table, and glossy reflections."""

import numpy as np

from isp.simulation import still_life as scene
from isp.simulation.textures import CHART_SIZE, Textures, mix, noise, ramp
from stages.arrays import Floats, unit

_RAYS_AT_ONCE = 30_000
# A rotated grid: four samples at four different heights and widths.
_SUBPIXELS = np.array([[-3, -1], [-1, 3], [1, -3], [3, 1]], np.float32) / 8
_EDGE_CONTRAST = 0.035
_WINDOW_LIGHT, _ROOM_LIGHT, _WINDOW_RADIANCE = 0.95, 0.27, 11.0
# The tangent of the angle over which a shadow's edge fades.
_PENUMBRA = 0.13
_TO_WINDOW = scene.TO_WINDOW.astype(np.float32)


def trace(patches: Floats, width: int, height: int) -> Floats:
    """The scene as 3×height×width, from the 24 chart colours relative to a perfect white, and on that scale."""
    tracer = _Tracer(patches, width, height)
    rows, columns = np.indices((height, width), np.float32).reshape(2, -1)
    image = tracer.colors(rows, columns)
    # Only pixels that differ from a neighbour need more rays.
    lightness = np.sqrt(image).reshape(3, height, width)
    steps = [abs(np.diff(lightness, axis=axis)).max(axis=0) > _EDGE_CONTRAST for axis in (1, 2)]
    edges = np.zeros((height, width), bool)
    edges[1:] |= steps[0]
    edges[:-1] |= steps[0]
    edges[:, 1:] |= steps[1]
    edges[:, :-1] |= steps[1]
    chosen = np.flatnonzero(edges)
    samples = tracer.colors(
        (rows[chosen, None] + _SUBPIXELS[:, 0]).ravel(), (columns[chosen, None] + _SUBPIXELS[:, 1]).ravel()
    )
    image[:, chosen] = (image[:, chosen] + samples.reshape(3, -1, len(_SUBPIXELS)).sum(axis=2)) / 5
    return image.reshape(3, height, width)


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

    def colors(self, rows: Floats, columns: Floats) -> Floats:
        colors = np.empty((3, len(rows)), np.float32)
        for start in range(0, len(rows), _RAYS_AT_ONCE):
            part = slice(start, start + _RAYS_AT_ONCE)
            rays = self.camera[:, :1] * rows[part] + self.camera[:, 1:2] * columns[part] + self.camera[:, 2:]
            colors[:, part] = self._shade(rays / np.sqrt(_dot(rays, rays)))
        return colors

    def _shade(self, rays: Floats) -> Floats:
        eye = scene.EYE.astype(np.float32)[:, None]
        distance, normals, albedo = self._backdrop(eye, rays)
        owner, roughness = np.full(len(distance), -1), np.zeros_like(distance)
        for number, thing in enumerate(self.things):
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
        # Expanding the dot products leaves one pass over the points for each sphere's centre.
        squared, toward, outward = _dot(points, points), _TO_WINDOW @ points, _dot(points, normals)
        for number, center, radius in self.spheres:
            gap = squared - 2 * center @ points + center @ center
            along = _TO_WINDOW @ center - toward
            miss = gap - along * along
            near = np.flatnonzero((along > 0) & (miss < (radius + _PENUMBRA * along) ** 2))
            near = near[owner[near] != number]
            lit[near] *= ramp((np.sqrt(abs(miss[near])) - radius) / (_PENUMBRA * along[near] + 0.01), -1, 1)
            near = np.flatnonzero(gap < (6 * radius) ** 2)
            near = near[owner[near] != number]
            facing = np.maximum(center @ normals[:, near] - outward[near], 0) / np.sqrt(gap[near] + 1e-3)
            open_sky[near] *= 1 - 0.92 * facing * np.minimum(radius**2 / (gap[near] + 1e-3) - 1 / 36, 1)
        return lit, open_sky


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
    return 0.25 + 0.75 * opening * mix(np.float32(1), bars, 0.75 * ramp(points[2], 19, 21))


def _reflection(rays: Floats, normals: Floats, roughness: Floats, lit: Floats, open_sky: Floats) -> Floats:
    """The window's four panes and the room, mirrored with Schlick's Fresnel term. It has the light's colour."""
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
