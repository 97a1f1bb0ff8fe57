"""What the author of a stage uses from the layers below, gathered for the public interface."""

from fixedpoint.jit import kernel
from stages.core.arithmetic import finish, wide
from stages.core.context import Context
from stages.core.curves import Curve
from stages.core.stage import Stage, Step

__all__ = ["Context", "Curve", "Stage", "Step", "finish", "kernel", "wide"]
