"""Sensor files, applied to a small dump."""

from contextlib import suppress

from isp.base.errors import IspError
from isp.raw.guess import guess_layout
from isp.raw.reader import read_raw
from tools.fuzz._scratch import scratch_file


def seeds() -> list[bytes]:
    return [
        b'version = 1\nname = "a"\nsize = "8x4"\npattern = "RGGB"\nbits = 10\npacking = "mipi10"\n'
        b"stride = 16\nblack = [1, 2, 3, 4]\nwhite = 1000.5\norientation = 6\nas_shot = [0.5, 1, 0.5]\n",
        b'size = [4, 4]\npattern = "MONO"\nbits = 12\nalign = "high"\noffset = 32\nkelvin = [2850, 6500]\n'
        b"xyz_to_camera = [[[1, 0, 0], [0, 1, 0], [0, 0, 1]], [[2, 0, 0], [0, 1, 0], [0, 0, 1]]]\n",
        b'version = 2\nsize = "4x2"\npattern = "GRBG"\nbits = 20\npacking = "u32le"\nframe = 1\n'
        b'align = "high"\n',
    ]


def parse(data: bytes) -> None:
    with scratch_file("sensor.toml", data) as sensor, scratch_file("dump.raw", bytes(range(64))) as dump:
        with suppress(IspError):
            guess_layout(dump, sensor=sensor)
        read_raw(dump, sensor=sensor)
