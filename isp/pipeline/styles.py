"""Picture styles."""

from typing import NamedTuple


class Style(NamedTuple):
    lift: float
    contrast: float
    saturation: float


STYLES = {
    "standard": Style(lift=1.5, contrast=0.35, saturation=1.0),
    "neutral": Style(lift=1.0, contrast=0.0, saturation=1.0),
    "vivid": Style(lift=1.6, contrast=0.55, saturation=1.25),
    "portrait": Style(lift=1.7, contrast=0.2, saturation=1.0),
    "landscape": Style(lift=1.4, contrast=0.45, saturation=1.15),
    "monochrome": Style(lift=1.5, contrast=0.45, saturation=0.0),
}
