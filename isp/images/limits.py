"""What every decoder checks before it allocates."""

from isp.base.errors import IspError
from isp.frame import MAX_PIXELS

MAX_FILE_BYTES = 4 << 30
MAX_METADATA_BYTES = 64 << 20
# A flat 1-bit PNG, the densest that any of the formats gets in practice, holds about 8,000.
_MAX_PIXELS_A_BYTE = 10_000


def check_size(width: int, height: int, file_bytes: int, name: str) -> None:
    if width * height > MAX_PIXELS:
        raise IspError(
            f"{name}: {width}×{height} pixels are above the limit of {MAX_PIXELS:,}. Scale the image down."
        )
    if not 0 < width * height <= file_bytes * _MAX_PIXELS_A_BYTE:
        raise damaged(name, f"{file_bytes:,} bytes cannot hold the {width}×{height} pixels that it declares")


def check_metadata_size(size: int, name: str) -> None:
    if size > MAX_METADATA_BYTES:
        raise IspError(
            f"{name}: its metadata is above the limit of {MAX_METADATA_BYTES:,} bytes. Export it with less."
        )


def damaged(name: str, cause: object) -> IspError:
    return IspError(f"{name}: the image is damaged: {cause}. Copy or export it again.")


def not_rgb(name: str, kind: str) -> IspError:
    return IspError(f"{name}: {kind} images are not supported. Export it as 8- or 16-bit RGB.")
