import ast
import graphlib
import io
import json
import pickle
import shutil
import struct
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, PngImagePlugin

import isp
from isp import IspError, IspWarning, Picture, read_picture
from isp.images import xmp
from isp.images.directories import (
    LONG,
    MAKER_NOTE,
    SHORT,
    TEXT,
    UNDEFINED,
    Entry,
    Tags,
    pack_tags,
    parse_tags,
)
from isp.images.exif import build_exif, named_values
from isp.images.icc import adobe_rgb_profile
from isp.images.jpeg_segments import APP1, COMMENT, Segment
from isp.images.writer import save_image
from isp.raw.dng_writer import write_dng
from isp.raw.exif import find_exif

pytestmark = pytest.mark.filterwarnings("error::isp.IspWarning")

SUFFIXES = (".jpg", ".png", ".tif")
IMAGE = np.random.default_rng(0).integers(0, 256, (16, 24, 3), np.uint8)
TAGGED = {
    "EXIF:Artist": "Labo d'été",
    "EXIF:Copyright": "© 2024 研究所",
    "EXIF:LensModel": "50mm ƒ/1.8",
    "EXIF:DateTimeOriginal": "2024:06:01 12:00:00",
    "EXIF:OffsetTimeOriginal": "+02:00",
    "EXIF:ExposureCompensation": -0.7,
    "EXIF:UserComment": "Größe",
    "EXIF:GPSLatitude": 48.8584,
    "EXIF:GPSLatitudeRef": "S",
    "EXIF:XResolution": 300,
    "EXIF:YResolution": 300,
    "EXIF:ResolutionUnit": 2,
    "XMP:Title": "Tour à pied",
    "IPTC:Keywords": "harbour",
}


def exiftool(*words):
    if not shutil.which("exiftool"):
        pytest.skip("needs exiftool")
    return subprocess.run(["exiftool", *map(str, words)], check=True, capture_output=True).stdout


def judged(folder):
    records = json.loads(exiftool("-j", "-n", "-G", "-a", "-validate", "-all", folder))
    return {Path(record["SourceFile"]).name: record for record in records}


@pytest.fixture(scope="module")
def tagged(tmp_path_factory, still_life):
    folder = tmp_path_factory.mktemp("tagged")
    write_dng(folder / "a.dng", replace(still_life, orientation=6))
    for suffix in SUFFIXES[:2]:
        Image.fromarray(IMAGE).save(folder / f"a{suffix}")
    tifffile.imwrite(folder / "a.tif", IMAGE * np.uint16(257), byteorder=">", metadata=None)
    exiftool("-n", "-overwrite_original", *(f"-{name}={value}" for name, value in TAGGED.items()), folder)
    return folder


@pytest.fixture(scope="module")
def converted(tagged, tmp_path_factory):
    folder = tmp_path_factory.mktemp("converted")
    for source in tagged.iterdir():
        for suffix in SUFFIXES:
            target = folder / f"{source.name}{suffix}"
            if source.suffix == ".dng":
                save_image(target, IMAGE, exif=pickle.loads(pickle.dumps(isp.read_raw(source).exif)))
            else:
                read_picture(source).save(target)
    for suffix in SUFFIXES:
        save_image(
            folder / f"plain{suffix}", IMAGE, exif={"Model": "M", "ISOSpeedRatings": 100, "FNumber": 2}
        )
    return judged(folder)


@pytest.mark.parametrize("target", SUFFIXES)
@pytest.mark.parametrize("source", [".dng", *SUFFIXES])
def test_what_came_in_goes_out(converted, source, target):
    record = converted[f"a{source}{target}"]
    assert {name: record.get(name) for name in TAGGED} == TAGGED
    assert target != ".png" or record["PNG:PixelsPerUnitX"] == 11811
    # ExifTool 12 asks every TIFF that has a position for this optional tag.
    assert record["ExifTool:Validate"] == "0 0 0" or (
        record["ExifTool:Validate"] == "0 1 0" and "GPSProcessingMethod" in record["ExifTool:Warning"]
    )


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_exiftool_finds_no_fault_in_named_values(converted, suffix):
    record = converted[f"plain{suffix}"]
    assert (record["ExifTool:Validate"], record["EXIF:ISO"]) == ("0 0 0", 100)


def test_a_dng_names_what_it_does_not_hold(tagged, tmp_path):
    with pytest.warns(IspWarning, match="Artist, Copyright, GPS, XMP, IPTC"):
        write_dng(tmp_path / "a.dng", isp.read_raw(tagged / "a.dng"))


@pytest.mark.parametrize(
    ("command", "source", "options"),
    [
        ("render", "a.dng", []),
        ("fix", "a.tif", []),
        ("balance", "a.png", ["-t", "5,5"]),
        ("retune", "rendered.jpg", ["--wb", "3200K"]),
    ],
)
def test_each_command_carries_metadata_or_strips_it(run_isp, tagged, tmp_path, command, source, options):
    path = (tmp_path if command == "retune" else tagged) / source
    if command == "retune":
        run_isp("render", tagged / "a.dng", "-o", path)
    run_isp(command, path, *options, "-o", tmp_path / "kept.jpg")
    run_isp(command, path, *options, "-o", tmp_path / "bare.jpg", "--strip-metadata")
    kept, bare = read_picture(tmp_path / "kept.jpg"), read_picture(tmp_path / "bare.jpg")
    assert all(
        (parse_tags(kept.exif).gps, b"Tour" in kept.xmp, b"harbour" in kept.iptc, kept.dpi == (300, 300))
    )
    assert (bare.exif, bare.xmp, bare.iptc, bool(bare.mappings)) == (b"", b"", b"", bool(kept.mappings))
    np.testing.assert_array_equal(bare.image, kept.image)


def test_a_stripped_picture_still_looks_the_same(tmp_path):
    tags = Tags(photo={0xA001: Entry(SHORT, 0xFFFF)}, interop={1: Entry(TEXT, b"R03")})
    exif = build_exif({"Orientation": 8, "Artist": "Somebody"}, pack_tags(tags))
    picture = Picture(IMAGE, exif=exif, jpeg_segments=(Segment(COMMENT, b"Somebody"),))
    picture.save(tmp_path / "a.jpg", strip_metadata=True)
    after = read_picture(tmp_path / "a.jpg")
    assert (after.orientation, after.icc) == (8, adobe_rgb_profile())
    assert b"Somebody" not in (tmp_path / "a.jpg").read_bytes()


def test_a_frames_values_can_be_changed_and_removed(tagged, tmp_path):
    exif = isp.read_raw(tagged / "a.dng").exif | {"Artist": "Another"}
    del exif["LensModel"]
    save_image(tmp_path / "a.png", IMAGE, exif=exif)
    block = read_picture(tmp_path / "a.png").exif
    values = named_values(block)
    assert (values["Artist"], values["Orientation"], "LensModel" in values) == (b"Another", 1, False)
    assert parse_tags(block).gps


def test_a_cr3_keeps_each_directory_in_a_box():
    boxes = {b"CMT1": {272: b"R5"}, b"CMT2": {0x9011: b"+09:00"}, b"CMT4": {1: b"N"}}
    data = b"\0\0\0\x18ftypcrx " + b"".join(
        name + pack_tags(Tags({tag: Entry(TEXT, text) for tag, text in texts.items()}))
        for name, texts in boxes.items()
    )
    data += described('<x:Rating xmlns:x="urn:x">4</x:Rating>')
    exif = find_exif(io.BytesIO(data), len(data))
    tags = parse_tags(exif.rest.exif)
    assert (exif, tags.photo[0x9011].value, tags.gps[1].value) == ({"Model": "R5"}, b"+09:00", b"N")
    assert b">4</x:Rating>" in exif.rest.xmp


def described(elements, attributes=""):
    return (
        '<?xpacket begin="" id="W5M0MpCehiHzreSzNTczkc9d"?><x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description {attributes}>{elements}</rdf:Description></rdf:RDF></x:xmpmeta><?xpacket end="w"?>'
    ).encode()


def test_a_raw_files_xmp_is_made_true_of_the_picture():
    packet = described(
        "<t:Orientation>6</t:Orientation><t:Artist>Zoë &amp; co</t:Artist>",
        'xmlns:t="http://ns.adobe.com/tiff/1.0/" c:Tint="9" '
        'xmlns:c="http://ns.adobe.com/camera-raw-settings/1.0/"',
    )
    after = xmp.edited(packet, xmp.DEVELOPED)
    assert "<t:Orientation>1</t:Orientation><t:Artist>Zoë &amp; co</t:Artist>" in after.decode()
    assert b"Tint" not in after
    for unusable in (packet[:-40], b"<!DOCTYPE a>" + packet):
        assert xmp.edited(unusable, xmp.DEVELOPED) == unusable


@pytest.mark.parametrize("dpi", [(300, 300), (96, 150)])
def test_a_resolution_needs_no_exif(tmp_path, dpi):
    path = tmp_path / "0.jpg"
    Image.fromarray(IMAGE).save(path, dpi=dpi)
    for name in ("1.png", "2.tif", "3.jpg"):
        read_picture(path).save(path := tmp_path / name)
        with Image.open(path) as image:
            assert image.info["dpi"] == pytest.approx(dpi, abs=0.02)


@pytest.mark.parametrize("order", "<>")
def test_a_maker_note_keeps_its_offset_in_every_format(tmp_path, order):
    note = Entry(UNDEFINED, b"offsets in here count from the header")
    thumbnail = {"thumbnail": b"\xff\xd8small", "thumbnail_tags": {0x0202: Entry(LONG, 7)}}
    picture = Picture(
        IMAGE, exif=pack_tags(Tags(photo={MAKER_NOTE: note}, note_offset=501, order=order, **thumbnail))
    )
    for name in ("a.jpg", "b.png", "c.tif", "d.jpg"):
        picture.save(tmp_path / name)
        picture = read_picture(tmp_path / name)
        assert picture.exif.index(note.value) == 501
        tags = parse_tags(picture.exif)
        assert (tags.photo[MAKER_NOTE], tags.order) == (note, order)
        assert bool(tags.thumbnail) == (name < "c")


def test_a_complete_exif_block_passes_byte_for_byte(tmp_path):
    save_image(tmp_path / "a.jpg", IMAGE, exif={"Model": "M"})
    block = read_picture(tmp_path / "a.jpg").exif + b"data that only its maker can find"
    Picture(IMAGE, exif=block).save(tmp_path / "b.jpg")
    assert read_picture(tmp_path / "b.jpg").exif == block


def with_trailer(packet, trailer):
    def write(path):
        Picture(IMAGE, xmp=packet).save(path)
        path.write_bytes(path.read_bytes() + trailer)

    return write


def two_frames(path):
    Image.fromarray(IMAGE).save(path, save_all=True, append_images=[Image.fromarray(~IMAGE)])


def with_broken_tag(path):
    tifffile.imwrite(path, IMAGE, metadata=None, extratags=[(65000, 2, 0, "some long text", True)])
    path.write_bytes(
        path.read_bytes().replace(struct.pack("<HHI", 65000, 2, 15), struct.pack("<HHI", 65000, 2, 10**6))
    )


MOTION = described(
    '<d:Rating xmlns:d="urn:d">5</d:Rating>',
    'xmlns:G="http://ns.google.com/photos/1.0/camera/" G:MotionPhoto="1" G:MicroVideoOffset="20"',
)
GAIN_MAP = described(
    '<d:Rating xmlns:d="urn:d">5</d:Rating>'
    '<C:Directory xmlns:C="http://ns.google.com/photos/1.0/container/">GainMap</C:Directory>',
    'xmlns:h="http://ns.adobe.com/hdr-gain-map/1.0/" h:Version="1.0"',
)


@pytest.mark.parametrize(
    ("name", "write", "lost"),
    [
        ("a.tif", two_frames, "every page after the first"),
        ("a.tif", with_broken_tag, "tags that are damaged"),
        ("a.png", two_frames, "the animation"),
        ("a.png", with_trailer(b"", b"secret"), "6 bytes after"),
        ("a.jpg", with_trailer(MOTION, b"\0\0\0\x18ftypmp42"), "video"),
        ("a.jpg", with_trailer(GAIN_MAP, b"\xff\xd8\xff\xd9"), "HDR gain map"),
        ("a.jpg", with_trailer(b"", b"\xff\xd8\xff\xd9"), "further images"),
    ],
)
def test_what_was_not_read_is_named_and_never_lost_in_place(tmp_path, name, write, lost):
    path, other = tmp_path / name, tmp_path / f"other-{name}"
    write(path)
    original, picture = path.read_bytes(), read_picture(path)
    with pytest.raises(IspError, match=f"in place would lose .*{lost}"):
        picture.save(tmp_path / "." / name)
    assert path.read_bytes() == original
    with pytest.warns(IspWarning, match=f"without .*{lost}"):
        picture.save(other)
    after = read_picture(other)
    assert not any(word in after.xmp for word in (b"MotionPhoto", b"MicroVideo", b"GainMap", b":Version"))
    assert (b">5</d:Rating>" in after.xmp) == (b"Rating" in original)
    after.save(other)


def test_padding_and_thumbnail_pages_are_no_loss(tmp_path):
    with_trailer(b"", bytes(100))(tmp_path / "a.jpg")
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write(IMAGE)
        file.write(IMAGE[::2, ::2], subfiletype=1)
    assert [read_picture(path).left_behind for path in tmp_path.iterdir()] == [(), ()]


@pytest.mark.parametrize(
    ("fields", "name", "lost"),
    [
        ({"jpeg_segments": (Segment(COMMENT, b"x"),)}, "a.png", "the JPEG comment"),
        (
            {"jpeg_segments": (Segment(APP1, b"http://ns.adobe.com/xmp/extension/\0"),)},
            "a.tif",
            "extended XMP",
        ),
        ({"png_chunks": ((b"tEXt", b"Title\0x"),)}, "a.jpg", "PNG text 'Title'"),
        ({"xmp": described("<a/>" * 20_000)}, "a.jpg", "XMP .too large"),
        (
            {"exif": build_exif({"ImageDescription": "x" * 70_000, "Orientation": 6})},
            "a.jpg",
            "tag 0x010E .too",
        ),
    ],
)
def test_what_a_format_cannot_hold_is_named(tmp_path, fields, name, lost):
    picture = Picture(IMAGE, **fields)
    with pytest.warns(IspWarning, match=lost):
        picture.save(tmp_path / name)
    assert read_picture(tmp_path / name).orientation == picture.orientation


def test_exif_that_an_old_png_keeps_as_text(tmp_path):
    block, text = b"Exif\0\0" + build_exif({"Orientation": 6}), PngImagePlugin.PngInfo()
    text.add_text("Raw profile type exif", f"\nexif\n{len(block)}\n{block.hex()}\n", zip=True)
    Image.fromarray(IMAGE).save(tmp_path / "a.png", pnginfo=text)
    assert read_picture(tmp_path / "a.png").orientation == 6


@pytest.mark.parametrize("order", "<>")
def test_a_big_tiff_has_metadata_too(tmp_path, order):
    tifffile.imwrite(
        tmp_path / "a.tif", IMAGE, bigtiff=True, byteorder=order, description="Été".encode(), metadata=None
    )
    assert named_values(read_picture(tmp_path / "a.tif").exif) == {"ImageDescription": "Été".encode()}


def test_inspect_shows_the_rest_when_a_comment_has_replaced_the_mappings(samples, tmp_path, run_isp):
    exiftool("-Comment=x", "-o", tmp_path / "a.jpg", samples / "mappings_v1.jpg")
    with pytest.warns(IspWarning, match="mappings are gone"):
        facts = isp.inspect(tmp_path / "a.jpg")
    assert (facts["mappings"], facts["width"]) == (None, isp.inspect(samples / "mappings_v1.jpg")["width"])
    with pytest.raises(IspError, match="mappings are gone"):
        isp.retune(tmp_path / "a.jpg", 3200)


def test_no_file_of_the_package_imports_itself_by_way_of_others():
    imports = {}
    for path in Path(xmp.__file__).parent.glob("*.py"):
        nodes = [node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)]
        imports[f"isp.images.{path.stem}"] = {
            name
            for node in nodes
            for alias in node.names
            for name in (node.module, f"{node.module}.{alias.name}")
        }
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index("isp.images.jpeg") < order.index("isp.images.picture")


def test_the_parts_of_a_profile_are_joined_by_their_numbers(tmp_path):
    profile = adobe_rgb_profile()
    parts = (b"ICC_PROFILE\0\2\2" + profile[200:], b"ICC_PROFILE\0\1\2" + profile[:200])
    extra = b"".join(b"\xff\xe2" + struct.pack(">H", len(part) + 2) + part for part in parts)
    Image.fromarray(IMAGE).save(tmp_path / "a.jpg", extra=extra)
    assert read_picture(tmp_path / "a.jpg").icc == profile


def test_a_resolution_in_centimetres_is_converted(tmp_path):
    path = tmp_path / "a.jpg"
    Image.fromarray(IMAGE).save(path, dpi=(100, 50))
    path.write_bytes(path.read_bytes().replace(b"JFIF\0\1\1\1", b"JFIF\0\1\1\2", 1))
    assert read_picture(path).dpi == pytest.approx((254, 127))


def test_a_pixels_shape_without_a_unit_is_no_resolution(tmp_path):
    Picture(IMAGE, png_chunks=((b"pHYs", struct.pack(">2IB", 4000, 3000, 0)),)).save(tmp_path / "a.png")
    assert read_picture(tmp_path / "a.png").dpi is None


def test_a_tiff_whose_only_metadata_is_a_position_keeps_it(tmp_path):
    latitude_side = 1
    Picture(IMAGE, exif=pack_tags(Tags(gps={latitude_side: Entry(TEXT, b"S")}))).save(tmp_path / "a.tif")
    assert parse_tags(read_picture(tmp_path / "a.tif").exif).gps[latitude_side].value.rstrip(b"\0") == b"S"


def test_the_loss_of_a_tiffs_layers_is_warned_of(tmp_path):
    layers = (37724, UNDEFINED, None, b"Adobe Photoshop Document Data Block\0", True)
    tifffile.imwrite(tmp_path / "a.tif", IMAGE, extratags=[layers])
    with pytest.warns(IspWarning, match="Photoshop layers"):
        read_picture(tmp_path / "a.tif").save(tmp_path / "b.tif")
