"""Change a picture's white balance from the mappings that it carries."""

from dataclasses import replace

from isp.base.errors import IspError, blaming, warn
from isp.base.files import PathLike
from isp.editing.regions import Numbers, parse_place, region_color
from isp.editing.sources import Source, as_picture
from isp.images.picture import Picture
from isp.images.reader import read_mask
from stages.arrays import Array, Floats
from stages.color import srgb
from stages.color.locus import ILLUMINANTS, PRESETS, check_tint, parse_temperature
from stages.editing.retuning import blend_lights, neutralizing_white, refitted, with_approximate_tint
from stages.side.apply import apply_mapping
from stages.side.fitting import White
from stages.side.mappings import Mappings
from stages.spelling import choose

AS_SHOT = "as-shot"


def retune(
    source: Source,
    wb: str | float | None = None,
    tint: float | None = None,
    *,
    neutral: Numbers | None = None,
    second_wb: str | float | None = None,
    second_tint: float | None = None,
    mask: PathLike | Array | None = None,
    feather: float | None = None,
) -> Picture:
    """The picture as if rendered for another light, with mappings that let it be retuned again.

    Args:
        source: A JPEG that `Capture.save` or ``isp render`` wrote, its `Picture`, or a `Capture`.
        wb: Kelvin within the stored range, usually 2500 to 8500; or a preset such as ``"tungsten"``. By
            default it stays as it is.
        tint: Duv from the Planckian locus, where positive is a greener light. By default it stays as it is,
            unless ``wb`` names a standard light such as ``"D65"``, which brings its own.
        neutral: In place of both, a place that should be grey: (x, y) or (x, y, width, height), in pixels of
            the upright picture.
        second_wb, second_tint: The light under the white parts of ``mask``.
        mask: An image's file or an array. The result then has no one white, so it carries no mappings.
        feather: The blur of the mask's edges, in pixels. By default, 0.5% of the picture's longer side.

    Example:
        >>> isp.retune("photo.jpg", 3200).save("3200K.jpg")
    """
    tint, second_tint = _read_tint(tint), _read_tint(second_tint)
    _check_combination(wb, tint, neutral, second_wb, second_tint, mask, feather)
    tint, second_tint = _tint_for(wb, tint), _tint_for(second_wb, second_tint)
    picture = as_picture(source, mappings=True)
    mappings = picture.mappings
    if mappings is None:
        raise IspError(
            f"{picture.source}: has no white-balance mappings. `isp render` stores them in JPEGs, and "
            "`isp retune` keeps them unless it blends two lights. "
            "Start from such a JPEG, or use `isp fix`, which corrects any image."
        )
    sets_tint = neutral is not None or {tint, second_tint} - {None, mappings.tint}
    if sets_tint and mappings.tint_terms is None:
        warn(f"{picture.source}: its mappings cover temperature only, so the change of tint is approximate.")
        mappings = with_approximate_tint(mappings, picture.image)

    with blaming(picture.source):
        if neutral is None:
            white = _white(mappings, wb, tint)
        else:
            white = neutralizing_white(mappings, srgb.encode(region_color(picture.upright, neutral)))
        matrix = _blend(mappings, white)
        second = _blend(mappings, _white(mappings, second_wb, second_tint))
    if mask is None:
        image = apply_mapping(picture.image, matrix)
        return replace(picture, image=image, mappings=refitted(mappings, picture.image, white))

    from isp.editing.masks import feathered_mask  # Spares a plain retune Pillow's import.

    image = blend_lights(picture.image, matrix, second, feathered_mask(mask, picture, feather))
    return replace(picture, image=image, mappings=None)


def check_request(
    wb: str | float | None,
    tint: float | None,
    neutral: Numbers | None,
    second_wb: str | float | None,
    second_tint: float | None,
    mask: PathLike | None,
    feather: float | None,
) -> None:
    """Refuse what no picture could satisfy, before any is read."""
    _check_combination(wb, _read_tint(tint), neutral, second_wb, _read_tint(second_tint), mask, feather)
    with blaming():
        for white in (wb, second_wb):
            if white is not None and not choose(white, [AS_SHOT]):
                parse_temperature(white)
        if neutral is not None:
            parse_place(neutral)
    if feather is not None and feather < 0:
        raise IspError(f"a feather of {feather:g} pixels is out of range. Give 0 or more.")
    if mask is not None:
        read_mask(mask)


def _read_tint(tint: float | None) -> float | None:
    with blaming():
        return None if tint is None else check_tint(tint)


def _tint_for(wb: str | float | None, tint: float | None) -> float | None:
    """The tint that was given, or else that of a standard light, as in a render."""
    name = choose(wb, list(ILLUMINANTS)) if tint is None and wb is not None else None
    return ILLUMINANTS[name][1] if name else tint


def _check_combination(
    wb: object,
    tint: object,
    neutral: object,
    second_wb: object,
    second_tint: object,
    mask: object,
    feather: object,
) -> None:
    names_white, names_second = (wb, tint) != (None, None), (second_wb, second_tint) != (None, None)
    if neutral is not None and names_white:
        raise IspError("--neutral finds the temperature and tint by itself. Leave out --wb and --tint.")
    if (mask is not None) != names_second or (feather is not None and mask is None):
        raise IspError("Two lights need a mask, and the white under it. Give both --mask and --second-wb.")
    if not (names_white or names_second or neutral is not None):
        raise IspError("No new white was given. Give one, such as --wb 3200K, --tint 0.005 or --neutral X,Y.")


def _white(mappings: Mappings, wb: str | float | None, tint: float | None) -> White:
    try:
        kelvin = mappings.temperature if wb is None or choose(wb, [AS_SHOT]) else parse_temperature(str(wb))
    except ValueError:
        coldest, hottest = mappings.temperature_range
        raise ValueError(
            f"{wb!r} is not a temperature in the stored range, {coldest:.0f} to {hottest:.0f} K. "
            f"Give one such as 3200K, or a preset: {', '.join(PRESETS)}."
        ) from None
    return kelvin, mappings.tint if tint is None else tint


def _blend(mappings: Mappings, white: White) -> Floats:
    try:
        return mappings.blend(*white)
    except ValueError as error:
        raise ValueError(f"{error}. Stay within it, or render the raw file again for that light.") from None
