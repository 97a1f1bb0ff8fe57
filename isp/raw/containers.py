"""Tell from its first bytes what kind of file we hold.

Names say little: some cameras' files end in ``.raw``, and a DNG may end in ``.tif``. LibRaw must never see a
file without a signature, because it would guess a camera from the length and misread it without an error.
"""

import re
from enum import Enum, auto

HEAD_BYTES = 64


class Container(Enum):
    TIFF = auto()
    MAKER = auto()
    PNG = auto()
    PGM = auto()
    NPY = auto()
    PICTURE = auto()
    FOREIGN = auto()
    HEADERLESS = auto()


_SAVE_AS_ARRAY = "Save its mosaic as .npy or as a 16-bit TIFF."
# Formats that may hold raw samples and that we do not read, each with what it is and what to do.
_FOREIGN = {
    rb"SIMPLE  = ": f"a FITS file. {_SAVE_AS_ARRAY} Its BAYERPAT is the --pattern.",
    rb"XISF0100": f"an XISF file. {_SAVE_AS_ARRAY}",
    rb"LUCAM-RECORDER": "a SER video. Read it as a dump with --offset 178, or save a frame as a 16-bit TIFF.",
    rb"MLVI.{4}v2": "a Magic Lantern video. Convert it to DNG frames.",
    rb"v/1\x01\x02": f"an OpenEXR picture. {_SAVE_AS_ARRAY}",
    rb"\x89HDF\r\n|MATLAB \d": f"an HDF5 or MATLAB file. {_SAVE_AS_ARRAY}",
    rb"PK\x03\x04.\0": "a ZIP or .npz archive. Unpack it first.",
}
_SIGNATURES = {
    Container.TIFF: rb"II[*+]\0|MM\0[*+]",
    # Canon CRW and CR3, Fujifilm, Olympus, Panasonic, Minolta, Sigma, Phase One, Nokia, ARRI, Rollei.
    Container.MAKER: (
        rb"(II|MM).{4}HEAPCCDR|.{4}ftypcrx |FUJIFILM|IIR[OS]\x08\0|MMOR\0\0|IIU\0.\0\0\0|\0MRM|FOVb"
        rb"|IIII.waR|MMMMRaw|NOKIARAW|ARRI\x12\x34|DSC-Image"
    ),
    Container.PNG: rb"\x89PNG\r\n",
    Container.PGM: rb"P[25]\s+[#\d]",
    Container.NPY: rb"\x93NUMPY",
    Container.PICTURE: rb"\xff\xd8\xff[\xc0-\xfe][\x00-\xff]|RIFF.{4}WEBP|.{4}ftyp(hei|mif|avi)|GIF8[79]a",
    Container.FOREIGN: b"|".join(_FOREIGN),
}


def identify(head: bytes) -> Container:
    matches = (kind for kind, signature in _SIGNATURES.items() if re.match(signature, head, re.DOTALL))
    return next(matches, Container.HEADERLESS)


def describe_foreign(head: bytes) -> str:
    return next(text for signature, text in _FOREIGN.items() if re.match(signature, head, re.DOTALL))
