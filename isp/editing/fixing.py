"""Correct the white balance of a picture that carries no mappings."""

from dataclasses import replace

from isp.base.files import PathLike
from isp.editing.fix_model import FixModel, as_model
from isp.editing.sources import Source, as_picture
from isp.images.picture import Picture
from isp.images.profiles import in_srgb
from stages.side.apply import apply_mapping


def fix(source: Source, model: PathLike | FixModel | None = None) -> Picture:
    """The picture in sRGB without its colour cast. It needs no mappings, so it suits any picture.

    ``source`` is a file, a `Picture`, a `Capture` or an H×W×3 array of ``uint8`` or ``uint16``. ``model`` is
    a `FixModel` or its file, and by default the shipped one.

    Example:
        >>> isp.fix("photo.jpg").save("fixed.jpg")
    """
    neighbors = as_model(model).neighbors
    picture = in_srgb(as_picture(source, mappings=False))
    mapping = neighbors.mapping_for(picture.image, picture.alpha)
    return replace(picture, image=apply_mapping(picture.image, mapping))
