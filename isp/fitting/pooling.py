"""Bringing the sets and cameras of a generic fit together, whether or not they have colour matrices."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from isp.datasets.labelled import LabelledImage
from isp.fitting.awb.samples import AwbSample
from isp.fitting.awb.shift import Reliability, likely_shift
from isp.fitting.profile import scaled_to_whites, shifted, typical_profile
from isp.fitting.samples import Sample
from isp.tuning.file import Tuning
from stages.arrays import Floats
from stages.color.camera import CameraProfile
from stages.control.awb.arithmetic import FLOAT
from stages.control.awb.space import CommonSpace, anchors_of

_MEASURED = Reliability(blur=(0.05, 0.1), most_lights=30)
# A folder counts as at most this many images, or its photographer's habits would become the model's.
_MOST_IMAGES = 800
# With fewer images from cameras with matrices than this, the shipped tuning says which lights are usual.
_LEAST_USUAL = 100


def pooled(samples: Sequence[Sample]) -> tuple[CameraProfile, list[AwbSample]]:
    """The typical camera, and the samples. A camera without matrices is placed by its true lights."""
    images = [sample.image for sample in samples]
    known = [(image, image.profile) for image in images if image.profile]
    profiles = {image.camera: profile for image, profile in known}
    typical = typical_profile(list(profiles.values())) if profiles else Tuning.generic().profile

    unknown: dict[str, list[LabelledImage]] = {}
    for image in images:
        if image.profile is None:
            unknown.setdefault(_camera_of(image), []).append(image)
    stand_ins = {}
    if unknown:
        usual = _usual_lights(known)
        stand_ins = {camera: _stand_in(own, typical, usual) for camera, own in unknown.items()}

    sizes = Counter(image.path.parent for image in images)
    return typical, [
        sample.for_awb(
            image.profile or stand_ins[_camera_of(image)], min(1, _MOST_IMAGES / sizes[image.path.parent])
        )
        for sample, image in zip(samples, images, strict=True)
    ]


def _camera_of(image: LabelledImage) -> str:
    """Two sets that name no camera need not be of the same one."""
    return image.camera.casefold() or str(image.path.parent)


def _usual_lights(known: Sequence[tuple[LabelledImage, CameraProfile]]) -> Floats:
    if len(known) < _LEAST_USUAL:
        return Tuning.generic().awb.lights()
    spaces = {each: CommonSpace.of(anchors_of(each), FLOAT) for each in {profile for _, profile in known}}
    return np.array([spaces[profile].chroma(np.asarray(image.illuminant)) for image, profile in known])


def _stand_in(images: Sequence[LabelledImage], typical: CameraProfile, usual: Floats) -> CameraProfile:
    whites = np.array([image.illuminant for image in images])
    kelvins = np.array([image.kelvin or np.nan for image in images])
    if np.isfinite(kelvins).any():
        return scaled_to_whites(typical, whites, kelvins)
    lights = CommonSpace.of(anchors_of(typical), FLOAT).chroma(whites)
    return shifted(typical, likely_shift(lights, usual, _MEASURED).mean)
