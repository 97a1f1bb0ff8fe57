"""The file that says what an export holds."""

from pathlib import Path
from typing import Any

from isp.base.errors import IspError
from isp.base.files import check_version, read_json

MANIFEST = "manifest.json"
FIRMWARE = "firmware"
VERSION = 1
MAX_MANIFEST_BYTES = 64 << 20


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.exists():
        raise IspError(f"{folder}: holds no {MANIFEST}. Give the folder that isp export wrote.")
    manifest: dict[str, Any] = read_json(path, MAX_MANIFEST_BYTES)
    if not is_manifest(manifest):
        raise IspError(f"{path}: is not an export's. Give the folder that isp export wrote.")
    check_version(manifest.get("version"), VERSION, path)
    return manifest


def is_manifest(content: object) -> bool:
    if not isinstance(content, dict) or not isinstance(content.get("frames", []), list):
        return False
    return "hardware" in content and ("control" in content or "frames" in content)
