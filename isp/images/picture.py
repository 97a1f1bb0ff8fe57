"""A finished image with its metadata."""

from dataclasses import KW_ONLY, dataclass

from isp.base.files import PathLike
from isp.images.exif import orientation_of
from isp.images.metadata import Metadata
from isp.images.writer import DEFAULT_QUALITY, check_image, write_picture
from stages.arrays import Array
from stages.side.mappings import Mappings


@dataclass(frozen=True, eq=False, repr=False)
class Picture(Metadata):
    """A finished image with its metadata. `read_picture`, `retune`, `fix` and `balance` return one.

    Args:
        image: H×W×3 ``uint8`` or ``uint16``, as the file stores it. `upright` follows the EXIF orientation.
        alpha: H×W opacity of the same type, not multiplied into the colours; or None.
        mappings: What `retune` needs, or None. They have the picture's ``temperature`` in kelvin and ``tint``
            in Duv, and the ``temperature_range`` and ``tint_range`` that it can be retuned within.

    Example:
        >>> import numpy as np
        >>> isp.Picture(np.zeros((48, 64, 3), np.uint8))
        <Picture 64×48 uint8>
    """

    image: Array
    _: KW_ONLY
    alpha: Array | None = None
    mappings: Mappings | None = None

    def __post_init__(self) -> None:
        check_image(self.image, self.source)

    @property
    def orientation(self) -> int:
        """The EXIF code, 1 to 8, of the turn that makes ``image`` upright."""
        return orientation_of(self.exif)

    @property
    def upright(self) -> Array:
        """A view of the image as a viewer shows it. Regions and masks refer to this."""
        return turn_upright(self.image, self.orientation)

    def save(self, path: PathLike, *, quality: int = DEFAULT_QUALITY, strip_metadata: bool = False) -> None:
        """Write a JPEG, PNG or TIFF, by the suffix. Only a JPEG holds mappings.

        ``quality`` is a JPEG's, from 1 to 100. ``strip_metadata`` leaves out all but the orientation, the
        colour profile and the mappings.

        Example:
            >>> isp.read_picture("photo.jpg").save("public.png", strip_metadata=True)
        """
        write_picture(path, self.image, self.alpha, self.mappings, self, quality, strip_metadata)

    def summary(self) -> dict[str, float]:
        """The upright ``width`` and ``height``; with mappings, also ``temperature`` and ``tint``.

        Example:
            >>> import numpy as np
            >>> isp.Picture(np.zeros((48, 64, 3), np.uint8)).summary()
            {'width': 64, 'height': 48}
        """
        height, width = self.upright.shape[:2]
        white = (
            {"temperature": self.mappings.temperature, "tint": self.mappings.tint} if self.mappings else {}
        )
        return {"width": width, "height": height, **white}

    def __repr__(self) -> str:
        height, width = self.upright.shape[:2]
        white = f" at {self.mappings.temperature:.0f} K" if self.mappings else ""
        return f"<Picture {width}×{height} {self.image.dtype}{white}>"

    def _repr_png_(self) -> bytes:
        from isp.images.preview import preview_png

        return preview_png(self.upright)


def turn_upright(stored: Array, orientation: int) -> Array:
    """A view of an image under its EXIF orientation, 1 to 8."""
    turned = stored.swapaxes(0, 1) if orientation > 4 else stored
    return turned[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]


def turn_as_stored(upright: Array, orientation: int) -> Array:
    """The inverse of `turn_upright`. Only the two quarter turns do not undo themselves."""
    return turn_upright(upright, {6: 8, 8: 6}.get(orientation, orientation))
