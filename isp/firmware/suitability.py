"""Whether a frame looks as if it came from the sensor that a tuning was made for."""

import numpy as np

from stages.color.camera import CameraProfile
from stages.control.awb.arithmetic import FLOAT
from stages.control.awb.chain import WhiteEstimate
from stages.control.awb.settings import CONSENSUS, FILTER
from stages.control.awb.space import ANCHORS, CommonSpace, anchors_of

# In stops of tint from the locus. Real scenes under their own camera's tuning reach 0.5 toward magenta,
# and with foliage 1.3 toward green.
_TOO_MAGENTA, _TOO_GREEN = 0.9, -1.5
# One or two estimators alone are too easily misled by a scene.
_LEAST_ESTIMATORS = 3


def is_off_locus(estimate: WhiteEstimate, profile: CameraProfile) -> bool:
    """Whether every uncorrected estimate lies far to one side of the profile's whites."""
    lights = [rgb for name, rgb in estimate.estimates.items() if name not in (FILTER, CONSENSUS)]
    if len(lights) < _LEAST_ESTIMATORS or not estimate.confidence:
        return False
    chromas = CommonSpace.of(anchors_of(profile), FLOAT).chroma(np.array(lights))
    tints = chromas.sum(axis=1) - ANCHORS.sum(axis=1).mean()
    return bool(tints.min() > _TOO_MAGENTA or tints.max() < _TOO_GREEN)
