"""What the editors take: a file, a picture, a capture or an array."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from isp.base.files import PathLike
from isp.images.metadata import fields_of, rendered_metadata
from isp.images.picture import Picture
from isp.images.reader import read_picture
from stages.arrays import Array

if TYPE_CHECKING:
    from isp.pipeline.capture import Capture

Source: TypeAlias = "PathLike | Picture | Capture | Array"


def as_picture(source: Source, *, mappings: bool) -> Picture:
    """An edit that is no retune leaves the mappings wrong, so with ``mappings=False`` they are dropped."""
    if isinstance(source, str | os.PathLike):
        return read_picture(source, mappings=mappings)
    if isinstance(source, np.ndarray):
        return Picture(source)
    if not isinstance(source, Picture):
        source = Picture(source.image, mappings=source.mappings, **fields_of(rendered_metadata(source.exif)))
    return source if mappings else replace(source, mappings=None)
