"""Picture styles."""

from typing import NamedTuple

from stages.arrays import Floats


class Style(NamedTuple):
    lift: float
    contrast: float
    saturation: float
    sharpness: float = 1.5
    local_tone: float = 1.0
    grain: float = 0.2
    """These three act in the full graph only."""
    gamma: tuple[tuple[float, float], ...] = ()


STYLES = {
    "standard": Style(lift=1.5, contrast=0.35, saturation=1.0),
    "neutral": Style(lift=1.0, contrast=0.0, saturation=1.0, sharpness=0.0, local_tone=0.0, grain=0.0),
    "vivid": Style(lift=1.6, contrast=0.55, saturation=1.25),
    "portrait": Style(lift=1.7, contrast=0.2, saturation=1.0, sharpness=0.8),
    "landscape": Style(lift=1.4, contrast=0.45, saturation=1.15, sharpness=2.0, local_tone=1.2),
    "monochrome": Style(lift=1.5, contrast=0.45, saturation=0.0),
}


def style_on(name: str, gamma: Floats | None) -> Style:
    """A maker's gamma curve holds its own tone. It stands for the standard style, and others add the rest."""
    style, standard = STYLES[name], STYLES["standard"]
    if gamma is None:
        return style
    lift, contrast = max(style.lift / standard.lift, 1.0), max(style.contrast - standard.contrast, 0.0)
    return style._replace(lift=lift, contrast=contrast, gamma=tuple((x, y) for x, y in gamma.tolist()))
