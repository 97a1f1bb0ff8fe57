"""What only saves time must change nothing."""

import gc
import os
import weakref
from dataclasses import replace

import numpy as np
import pytest

import isp
from isp.pipeline import executor, pictures, scheduling
from stages.color.srgb import XYZ_TO_SRGB
from stages.core.layout import BAYER_ORDERS

pytestmark = pytest.mark.filterwarnings("ignore::isp.IspWarning")


def noise_frame(height, width, pattern="RGGB", seed=0, **fields):
    mosaic = np.random.default_rng(seed).integers(0, 1100, (height, width), np.uint16)
    return isp.RawFrame(mosaic, pattern, 64, 1023, XYZ_TO_SRGB, **fields)


@pytest.fixture
def line_buffer_runs(monkeypatch):
    runs, make = [], scheduling.line_buffered
    monkeypatch.setattr(scheduling, "line_buffered", lambda *how: runs.append(1) or make(*how))
    return runs


@pytest.mark.parametrize("hardware", [None, "generic", "symmetric", "repeat"])
def test_line_buffers_give_the_bits_and_counts_of_the_stages_apart(hardware, line_buffer_runs, monkeypatch):
    if hardware in ("symmetric", "repeat"):
        hardware = isp.Hardware.load("generic").changed(demosaic={"border": hardware})
    monkeypatch.setattr(executor, "STRIP_BYTES", 1)
    pipeline = isp.Pipeline(hardware=hardware, wb=(2, 1, 1.5), exposure=0.5, temperatures=())
    apart = pipeline.tap("exposure")
    sizes = [(2, 2), (3, 5), (5, 31), (4, 32), (17, 33), (97, 64), (150, 131), (33, 2)]
    for index, size in enumerate(sizes):
        shading = np.linspace(1, 2, 12).reshape(3, 2, 2) if index > 5 else None
        frame = noise_frame(*size, BAYER_ORDERS[index % 4], orientation=8 - index, shading=shading)
        found, wanted = pipeline.run(frame), apart.run(frame)
        assert np.array_equal(found.image, wanted.image)
        assert found.saturations == wanted.saturations
    assert len(line_buffer_runs) == len(sizes)
    assert all(found.saturations[name] for name in ("black_level", "white_balance", "demosaic"))


def test_stages_on_line_buffers_share_their_time_with_the_output():
    times = isp.Pipeline().run(noise_frame(40, 40)).timings_ms
    shared = {times[name] for name in ("black_level", "exposure", "demosaic", "color_matrix", "output")}
    assert len(shared) == 1
    assert shared.pop() > 0


@pytest.mark.parametrize("hardware", [None, "generic"])
@pytest.mark.parametrize("pattern", ["GBRG", "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG"])
def test_zones_that_subtract_black_themselves_are_the_same(hardware, pattern):
    frame, pipeline = noise_frame(13, 2503, pattern), isp.Pipeline(hardware=hardware)
    frame.mosaic[:, 100:2400] //= 2
    found = pipeline.measure(frame)
    wanted = pipeline.insert(lambda samples: samples, before="statistics", halo=0).measure(frame)
    assert np.array_equal(found.rgb, wanted.rgb)
    assert np.array_equal(found.valid, wanted.valid)
    assert 0 < found.valid.mean() < 1


@pytest.mark.parametrize("hardware", [None, "generic"])
def test_remembered_levels_follow_each_frame(hardware):
    pipeline, frame = isp.Pipeline(hardware=hardware, wb=(1, 1, 1)).tap("black_level"), noise_frame(8, 8)
    for black, white in [(64, 1023), (32, 1023), (32, 900), (64, 1023)]:
        tap = pipeline.run(replace(frame, black_level=black, white_level=white)).taps["black_level"]
        wanted = ((frame.mosaic.astype(int) - black) / (white - black)).clip(0, 1)
        assert tap / (16383 if hardware else 1) == pytest.approx(wanted, abs=5e-4)


def test_a_pictures_memory_is_reused_only_once_nothing_sees_it():
    pipeline, frames = isp.Pipeline(), [noise_frame(800, 1000, seed=seed) for seed in range(2)]
    image = pipeline.run(frames[0]).image
    address, wanted, view = image.ctypes.data, image[5:9, ::2].copy(), memoryview(image[5:9, ::2])
    del image
    other = pipeline.run(frames[1]).image
    assert other.ctypes.data != address
    assert np.array_equal(view, wanted)
    del view
    decoy = np.empty(other.shape, other.dtype)  # It would get the memory, had that been freed.
    again = pipeline.run(frames[1]).image
    assert again.ctypes.data == address != decoy.ctypes.data
    assert np.array_equal(again, other)


def test_the_kept_picture_goes_with_the_last_pipeline(monkeypatch):
    monkeypatch.setattr(pictures, "_shared", weakref.WeakValueDictionary())
    pipeline = isp.Pipeline()
    pipeline.run(noise_frame(800, 1000))
    kept = weakref.ref(pictures.Pictures.shared()._spare[0])
    gc.collect()
    assert kept() is not None
    del pipeline
    gc.collect()
    assert kept() is None


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="threads are held to cores only on Linux")
def test_a_users_stage_and_the_caller_keep_all_their_cores(monkeypatch):
    monkeypatch.setattr(executor, "STRIP_BYTES", 1)
    monkeypatch.setattr("stages.threads.has_idle_core", lambda: True)
    cores, seen = os.sched_getaffinity(0), []

    def note(samples):
        seen.append(os.sched_getaffinity(0))
        return samples

    isp.Pipeline(threads=2).run(noise_frame(200, 40))
    isp.Pipeline(threads=2).insert(note, before="statistics", halo=0).run(noise_frame(200, 40))
    assert len(seen) > 4
    assert all(each == cores for each in (*seen, os.sched_getaffinity(0)))
