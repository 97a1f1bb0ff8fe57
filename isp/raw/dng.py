"""Read a DNG. Everything but the samples comes straight from its tags, as the specification defines them."""

import math

import numpy as np

from isp.base.errors import warn
from isp.frame import MAX_CODE, RawFrame
from isp.raw.dng_chunks import stored_samples
from isp.raw.dng_codecs import FULL_SCALE, stated_white
from isp.raw.dng_color import as_shot_of, plane_order, profile_of
from isp.raw.dng_corrections import DEMOSAICED, LINEARIZED, STORED, Corrections, Crop
from isp.raw.dng_samples import black_levels, linear_samples, normalize, white_levels
from isp.raw.exif import camera_name, exif_of
from isp.raw.levels import is_unbalanced, plain_levels, with_true_white
from isp.raw.limits import DAMAGED
from isp.raw.tags import PHOTOMETRIC_CFA, PHOTOMETRIC_LINEAR_RAW, SOFTWARE, Tag
from isp.raw.tiff import Directory
from stages.arrays import Array, Floats
from stages.control.noise import NoiseModel
from stages.core.layout import LINEAR, MONOCHROME, Layout

_NEWEST_VERSION = (1, 7)
_FILTER_LETTERS = "RGBCMYW"


def read_dng(first: Directory, source: str, wide: bool = False) -> RawFrame:
    """``wide`` keeps integers of 17 to 24 bits as they are, whoever wrote the file."""
    needed = tuple(first.data(Tag.DNGBackwardVersion)[:2])
    if needed > _NEWEST_VERSION:
        raise ValueError(
            f"needs a reader of DNG {'.'.join(map(str, needed))}. Convert it to DNG 1.7 or older."
        )
    image = raw_image_of(first)
    layout = _layout(image)
    samples = stored_samples(image, source)
    top, left, bottom, right = image.integers(Tag.ActiveArea, (0, 0, *samples.shape[:2]))
    if not (0 <= top < bottom <= samples.shape[0] and 0 <= left < right <= samples.shape[1]):
        raise ValueError(f"its ActiveArea lies outside the image. {DAMAGED}")
    crop = _default_crop(image, bottom - top, right - left)
    corrections = Corrections.of(image, layout, crop)
    corrections.apply(samples, STORED)
    if not corrections.needs_normalized_samples and _stays_wide(samples, image, wide, source):
        samples, scale = np.minimum(samples, MAX_CODE), 1.0
    else:
        samples, scale = linear_samples(samples, image)
    active = samples[top:bottom, left:right]
    black, white = _corrected_levels(image, active, scale, corrections, source)

    # The colour and black patterns start at the active area's corner, so a crop shifts their phase.
    shift = (-crop[0].start, -crop[1].start)
    if layout.period > 1:
        letters = np.array(list(layout.pattern)).reshape(layout.period, layout.period)
        layout = Layout.parse("".join(np.roll(letters, shift, (0, 1)).flat))
    order = plane_order(image)
    profile = None if layout.pattern == MONOCHROME else profile_of(first, order, source)
    exif, orientation = exif_of(first), first.integer(Tag.Orientation, 1)
    frame = RawFrame(
        active[crop] if layout.planes == 3 else active[crop][..., 0],
        layout.pattern,
        plain_levels(np.roll(black, shift, (0, 1))),
        plain_levels(white),
        profile,
        as_shot=as_shot_of(first, order, profile),
        orientation=orientation if 1 <= orientation <= 8 else 1,
        pixel_aspect=_pixel_aspect(image),
        baseline_exposure=first.number(Tag.BaselineExposure) + first.number(Tag.BaselineExposureOffset),
        shading=corrections.shading(layout, (bottom - top, right - left), crop),
        noise=_noise(image if Tag.NoiseProfile in image else first, order),
        camera=camera_name(exif) or first.text(Tag.UniqueCameraModel),
        exif=exif,
        source=source,
    )
    corrections.warn_of_skipped(source)
    return with_true_white(frame) if is_unbalanced(frame) else frame


def _stays_wide(samples: Array, image: Directory, wanted: bool, source: str) -> bool:
    """Whether integers above 16 bits keep their codes. Programs may rely on others' files giving 16 bits."""
    white = stated_white(image).max()
    if samples.dtype != np.uint32 or not FULL_SCALE < white <= MAX_CODE or Tag.LinearizationTable in image:
        return False
    if wanted or image.tiff.first.text(Tag.Software) == SOFTWARE:
        return True
    bits = int(white).bit_length()
    warn(f"{source}: its {bits}-bit samples are scaled to 16 bits. Give --bits {bits} to keep them whole.")
    return False


def _corrected_levels(
    image: Directory, active: Array, scale: float, corrections: Corrections, source: str
) -> tuple[Floats, Floats]:
    """Black and white, once the opcodes that work between them have been applied to ``active``."""
    if not (active[::16].any() or active.any()) and image.numbers(Tag.BlackLevel).any():
        warn(f"{source}: every sample is zero, below its black level. Check that it was copied whole.")
    black, white = black_levels(image, active, corrections.layout, scale), white_levels(image, active, scale)
    if corrections.needs_normalized_samples:
        normalize(active, black, white)
        black[:], white[:] = 0, FULL_SCALE
        corrections.apply(active, LINEARIZED, DEMOSAICED)
    return black, white


def _noise(tags: Directory, order: Array) -> NoiseModel | None:
    """A profile that makes no sense is no loss, since the noise is then measured."""
    terms = tags.numbers(Tag.NoiseProfile)
    if terms.size not in (2, 6) or not (terms.any() and terms.max() <= 1):
        return None
    # A fitted line may cross zero a little above black.
    return NoiseModel.of(np.maximum(terms if terms.size == 2 else terms.reshape(3, 2)[order], 0))


def raw_image_of(first: Directory) -> Directory:
    """The directory of the full-size raw image, among the previews and masks."""
    for image in (first, *first.children(Tag.SubIFDs)):
        is_raw = image.integer(Tag.PhotometricInterpretation) in (PHOTOMETRIC_CFA, PHOTOMETRIC_LINEAR_RAW)
        if is_raw and image.integer(Tag.NewSubFileType) == 0:
            return image
    raise ValueError(f"is a DNG without a raw image. {DAMAGED}")


def _layout(image: Directory) -> Layout:
    planes = image.integer(Tag.SamplesPerPixel, 1)
    is_mosaic = image.integer(Tag.PhotometricInterpretation) == PHOTOMETRIC_CFA
    if planes not in ((1,) if is_mosaic else (1, 3)):
        raise ValueError(
            f"has {planes} samples a pixel, which is not supported. Convert it to linear RGB DNG."
        )
    if not is_mosaic:
        return Layout(LINEAR if planes == 3 else MONOCHROME)
    if image.integer(Tag.CFALayout, 1) != 1:
        raise ValueError(
            "has a staggered (Super CCD) layout, which is not supported. Convert it to linear DNG."
        )
    rows, columns = image.integers(Tag.CFARepeatPatternDim, (2, 2))
    codes = image.numbers(Tag.CFAPattern).astype(int)
    if min(rows, columns) < 1 or codes.size != rows * columns or not ((codes >= 0) & (codes < 7)).all():
        raise ValueError(f"its CFAPattern is not valid. {DAMAGED}")
    letters = np.array(list(_FILTER_LETTERS))[codes].reshape(rows, columns)
    filters = "".join(dict.fromkeys(letters.flat))
    if len(filters) == 1:
        return Layout(MONOCHROME)
    side = math.lcm(rows, columns)
    if set(filters) != set("RGB") or side > 16:
        raise ValueError(
            f"has a {columns}×{rows} {filters} colour filter, which is not supported in DNG. "
            "Open the camera's own file, or convert it to linear RGB DNG."
        )
    cell = np.tile(letters, (side // rows, side // columns))
    is_bayer = side % 2 == 0 and (np.tile(cell[:2, :2], (side // 2,) * 2) == cell).all()
    return Layout.parse("".join((cell[:2, :2] if is_bayer else cell).flat))


def _default_crop(image: Directory, height: int, width: int) -> Crop:
    """Rows and columns of the active area. Writers often overstate the size, so it is clamped."""
    left, top = image.integers(Tag.DefaultCropOrigin, (0, 0))
    columns, rows = image.integers(Tag.DefaultCropSize, (width, height))
    if not (0 <= top < height and 0 <= left < width and min(rows, columns) > 0):
        return slice(0, height), slice(0, width)
    return slice(top, min(top + rows, height)), slice(left, min(left + columns, width))


def _pixel_aspect(image: Directory) -> float:
    scale = image.numbers(Tag.DefaultScale)
    return float(scale[0] / scale[1]) if scale.size == 2 and scale.min() > 1e-6 else 1.0
