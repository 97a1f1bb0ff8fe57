"""The two denoising stages. Both take their thresholds from the frame's noise model."""

from collections.abc import Callable
from dataclasses import dataclass

from stages.core.roots import Workspace
from stages.core.setup import Setup
from stages.core.signal import Kind
from stages.core.stage import Stage, Strip
from stages.pixel.denoise import blotches, shrinkage
from stages.pixel.denoise.variance import program_noise

_MOST_STRENGTH = 4


@dataclass(frozen=True)
class _Denoiser(Stage):
    strength: float = 1.0
    """The noise to assume, as a multiple of the model's standard deviation."""

    takes = Kind.MOSAIC

    def __post_init__(self) -> None:
        if not 0 <= self.strength <= _MOST_STRENGTH:
            raise ValueError(f"strength must be from 0 to {_MOST_STRENGTH}, not {self.strength}.")


@dataclass(frozen=True)
class Denoise(_Denoiser):
    """Remove noise from a Bayer mosaic, or from each plane of a monochrome or RGB frame."""

    section = "denoise"
    multiplies = 200

    @property
    def halo(self) -> int:
        return shrinkage.REACH

    def program(self, setup: Setup) -> Callable[[Strip], None] | None:
        if setup.input.layout.period > 2:
            setup.warn("denoising is skipped, since it needs a Bayer, monochrome or RGB frame.")
            return None
        space = Workspace(setup)
        noise = program_noise(setup, space, self.strength, shrinkage.STEP, shrinkage.MARGIN // 2)
        if noise is None:
            return None

        def run(strip: Strip) -> None:
            for source, variances, out in zip(strip.source, noise.variances, strip.out, strict=True):
                own = noise._replace(variances=variances)
                shrinkage.remove_noise(source, strip.top, own, space, out, strip.saturations)

        return run


@dataclass(frozen=True)
class ColorDenoise(_Denoiser):
    """Even out coarse blotches of colour in a Bayer mosaic. It expects the noise that `Denoise` removes."""

    section = "color_denoise"
    multiplies = 6

    @property
    def halo(self) -> int:
        return blotches.REACH

    def program(self, setup: Setup) -> Callable[[Strip], None] | None:
        layout = setup.input.layout
        if not layout.is_bayer:
            if layout.colors.size > 1:
                setup.warn("colour denoising is skipped, since it needs a Bayer frame.")
            return None
        space = Workspace(setup)
        found = program_noise(setup, space, self.strength, blotches.SIDE, blotches.MARGIN)
        if found is None:
            return None
        noise = found._replace(variances=found.variances[0])
        return lambda strip: blotches.remove_blotches(
            strip.source[0], strip.top, layout.colors[0], noise, space, strip.out[0], strip.saturations
        )
