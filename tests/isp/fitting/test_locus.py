"""Sensors without matrices: unplaced, placed by a curve, by ordinary frames, or by their labels."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import isp
from isp.datasets.labelled import LabelledImage
from isp.fitting.awb.shift import Reliability, likely_shift
from isp.fitting.locus import learn_locus
from isp.fitting.pooling import pooled
from isp.fitting.profile import shifted
from isp.fitting.samples import Sample
from isp.pipeline.measure import statistics_of
from stages.arrays import angle_degrees
from stages.control.awb.arithmetic import FLOAT
from stages.control.awb.chain import AutoWhiteBalance
from stages.control.awb.formats import AwbFormats
from stages.control.awb.model import AwbModel
from stages.control.awb.placing import placed_on_curve
from stages.control.awb.space import CommonSpace, anchors_of, chroma_from, tint_and_warmth
from stages.control.statistics import Statistics
from stages.control.zones import Zones

pytestmark = pytest.mark.filterwarnings("ignore:the sensor has no colour matrix")


@pytest.fixture(scope="module")
def generic():
    return isp.Tuning.generic()


def scene(light, seed=0):
    """Shaded patches, nearly grey."""
    random = np.random.default_rng(seed)
    patches = np.exp2(random.normal(0, 0.05, (3, 8, 8)) + random.normal(0, 0.8, (8, 8)))
    rgb = np.kron(patches, np.ones((2, 2))) * random.uniform(0.7, 1, (16, 16)) * light[:, None, None]
    return Statistics((0.9 * rgb / rgb.max()).astype(np.float32), np.ones((16, 16), bool))


def usual_lights(generic, shift, count):
    """In the RGB of a sensor whose locus lies ``shift`` from the typical one."""
    space = CommonSpace.of(anchors_of(shifted(generic.profile, np.array(shift))), FLOAT)
    return space.light(np.random.default_rng(0).choice(generic.awb.lights(), count))


def shift_of(profile, generic):
    return tint_and_warmth(anchors_of(profile) - anchors_of(generic.profile))[1]


@pytest.mark.parametrize("tint", [-0.8, 0.8])
def test_the_unplaced_model_follows_a_sensor_far_from_typical(generic, still_life, tint):
    usual, cast = statistics_of(still_life), np.exp2(np.float32([tint, 0, tint]) / 2)
    far, methods = Statistics(usual.rgb * cast[:, None, None] / 2, usual.valid), ["fb", "chroma_filter"]

    def lags(profile):
        chain = AutoWhiteBalance(generic.awb, profile)
        before, after = chain.compare(usual, methods), chain.compare(far, methods)
        moved = np.array([after[name].illuminant / before[name].illuminant for name in methods])
        return np.abs(np.log2(moved) @ [1, -2, 1] - tint)

    assert (lags(generic.profile) < 0.6 * lags(replace(generic.profile, assumed=False))).all()
    fixed = AutoWhiteBalance(generic.awb, generic.profile, formats=AwbFormats())(Zones(bits=16)(far))
    assert (
        angle_degrees(fixed.illuminant, AutoWhiteBalance(generic.awb, generic.profile)(far).illuminant) < 0.1
    )


def test_a_stated_temperature_keeps_the_found_tint_only_where_the_locus_is_unknown(generic):
    rgb = scene(shifted(generic.profile, np.array([-0.8, 0])).white(5000)).image
    frame = isp.RawFrame((rgb * 60000).astype(np.uint16), "RGB")
    with pytest.warns(isp.IspWarning, match="kelvins mean little"):
        found = isp.Pipeline(temperatures=()).run(frame)

    def light(frame, **options):
        capture = isp.Pipeline(wb=4000, temperatures=(), **options).run(frame)
        return capture.temperature, capture.tint

    assert found.tint > 0.015
    assert light(frame) == (4000, found.tint)
    assert light(frame, tint=0) == (4000, 0)
    assert light(replace(frame, xyz_to_camera=replace(generic.profile, assumed=False))) == (4000, 0)
    assert light(frame, tuning=replace(generic, awb=replace(generic.awb, unplaced=None))) == (4000, 0)


def test_a_shift_is_believed_as_far_as_the_lights_show_it(generic):
    usual, reliability = generic.awb.lights(), Reliability((0.05, 0.1), 30)
    lights = np.random.default_rng(0).choice(usual, 40) + chroma_from(np.array([-0.6, 0.3]))
    many, one = (likely_shift(lights[:count], usual, reliability) for count in (40, 1))
    assert many.mean == pytest.approx([-0.6, 0.3], abs=0.08)
    assert (one.spread > 2 * many.spread).all()


def test_ordinary_frames_place_a_far_sensor_and_few_leave_a_typical_one_alone(generic):
    def learned(shift, count):
        lights = usual_lights(generic, shift, count)
        return learn_locus([scene(light, seed) for seed, light in enumerate(lights)], generic)

    far, near = learned([-0.8, -0.3], 8), learned([0, 0], 8)
    assert shift_of(far.profile, generic)[0] == pytest.approx(-0.8, abs=0.2)
    assert not AutoWhiteBalance(far.awb, far.profile).is_unplaced
    assert (far.is_found, near.is_found, near.profile, near.awb) == (
        True,
        False,
        generic.profile,
        generic.awb,
    )


def test_black_frames_teach_nothing(generic):
    with pytest.raises(ValueError, match="no frame shows anything"):
        learn_locus([Statistics(np.zeros((3, 8, 8), np.float32), np.ones((8, 8), bool))], generic)


def test_each_set_without_matrices_is_placed_by_its_own_lights(generic):
    shifts = {"first": [-0.5, 0.3], "second": [0.4, -0.2]}
    images = [
        LabelledImage(Path(folder, "image.png"), "image.png", illuminant=light)
        for folder, shift in shifts.items()
        for light in usual_lights(generic, shift, 40)
    ]
    _, placed = pooled([Sample(image, scene(np.ones(3)), 0) for image in images])
    for sample, shift in zip(placed[::40], shifts.values(), strict=True):
        assert shift_of(sample.camera, generic) == pytest.approx(shift, abs=0.1)


@pytest.mark.parametrize("kelvins", [[7500, 2500, 4000], [3500, 5000]], ids=["within", "beyond its ends"])
def test_a_curve_gives_the_anchors(generic, kelvins):
    def chromas(kelvins):
        return np.outer(1e6 / np.array(kelvins), [0.005, -0.005]) + np.array([-2, 0.4])

    model = placed_on_curve(generic.awb, kelvins, np.exp2(chromas(kelvins)))
    assert model.anchors == pytest.approx(chromas([2856, 6504]))
    assert model.unplaced is None


@pytest.mark.parametrize(
    ("kelvins", "ratios", "message"),
    [([5000, 5100], [[1, 1]] * 2, "span"), ([3000, 6000], [[1, 1], [0, 1]], "positive"), ([1], [1], "R/G")],
)
def test_a_useless_curve_is_refused(generic, kelvins, ratios, message):
    with pytest.raises(ValueError, match=message):
        placed_on_curve(generic.awb, kelvins, ratios)


@pytest.mark.parametrize(
    ("name", "array"),
    [
        ("filter_bias", np.zeros((13, 64))),
        ("unplaced_filter_bias", np.zeros((34, 64))),
        ("filter_warm_taps", np.zeros((8, 32, 64))),
        ("ratio_taps", np.zeros((8, 32, 64))),
        ("unplaced_unplaced_size", np.ones(1)),
    ],
)
def test_a_misshapen_part_of_a_model_is_refused(generic, name, array):
    with pytest.raises(ValueError, match="damaged"):
        AwbModel.from_arrays(generic.awb.to_arrays() | {name: array})


@pytest.mark.parametrize(
    ("assumed", "expected"), [(False, [0.46667, 0.78885, 0.39992]), (True, [0.46481, 0.79017, 0.39948])]
)
def test_a_stored_model_of_version_2_keeps_its_answers(samples, assumed, expected):
    tuning = isp.Tuning.load(samples / "awb-model-v2.tuning")
    chain = AutoWhiteBalance(tuning.awb, replace(tuning.profile, assumed=assumed))
    assert chain.model.chroma_filter.warm_taps.any()
    assert chain(scene(np.array([0.6, 1, 0.5]))).illuminant.tolist() == pytest.approx(expected, abs=1e-4)
