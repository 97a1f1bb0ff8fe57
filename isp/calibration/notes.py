"""What a calibration tells its user about the sensor's parts."""

from collections.abc import Iterator, Sequence

from isp.calibration.readings import Reading, gains_without_noise
from isp.tuning.file import Tuning


def sensor_notes(prior: Tuning, tuning: Tuning) -> Iterator[str]:
    """A sentence on each part that was measured anew."""
    if tuning.black is not None and tuning.black is not prior.black:
        yield f"Black is at {100 * tuning.black.mean():.2f}% of full scale."
    if tuning.defects and tuning.defects is not prior.defects:
        yield f"Defective pixels: {len(tuning.defects.places):,}."
    if tuning.noise and tuning.noise is not prior.noise:
        yield f"Noise is known at gain {', '.join(f'{gain:.3g}' for gain in tuning.noise.gains)}."
    if tuning.shading is not None and tuning.shading is not prior.shading:
        lights = tuning.shading_by_light.kelvins if tuning.shading_by_light else ()
        known = (
            f", and is known at {', '.join(f'{kelvin:.0f}' for kelvin in lights)} K" if len(lights) else ""
        )
        yield f"Shading needs gains of up to {tuning.shading.max():.2f}{known}."
        if prior.shading is not None:
            yield _replaced_shading(prior)


def _replaced_shading(prior: Tuning) -> str:
    lights = prior.shading_by_light.kelvins if prior.shading_by_light else ()
    held = f" for {len(lights)} lights" if len(lights) > 1 else ""
    return (
        f"That replaces the shading{held} in {prior.name}. To keep every light, give all the flat fields "
        "in one run, each with its --gain."
    )


def noise_notes(lit: Sequence[Reading], dark: Sequence[Reading]) -> Iterator[str]:
    if gains := gains_without_noise(lit, dark):
        yield (
            f"No noise was added at gain {', '.join(f'{gain:.3g}' for gain in gains)}: dark frames show only "
            "its read term. Give a flat field or a scene at that gain too."
        )
