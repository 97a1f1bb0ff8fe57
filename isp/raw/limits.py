"""Sizes past which a file is refused before anything is allocated for it."""

from isp.frame import MAX_PIXELS

# Three planes of 32-bit floats.
MAX_FILE_BYTES = 12 * MAX_PIXELS
# No codec that holds raw samples expands its data further, even those of a blank frame.
MAX_EXPANSION = 100_000
DAMAGED = "The file is truncated or damaged; copy it again from its source."


def check_pixels(width: int, height: int) -> None:
    if min(width, height) < 1:
        raise ValueError(f"it states a size of {width}×{height} pixels. {DAMAGED}")
    if width * height > MAX_PIXELS:
        raise ValueError(f"{width}×{height} pixels are above the limit of {MAX_PIXELS:,}. Crop the frame.")
