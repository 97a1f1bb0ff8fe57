"""XMP packets. They pass as they are, but for the properties that an edit makes untrue."""

from collections.abc import Iterator, Mapping
from typing import Any

Changes = Mapping[tuple[str, str], str | None]
"""By namespace and start of a property's name, its new value, or None to remove it."""

_TIFF, _EXIF = "http://ns.adobe.com/tiff/1.0/", "http://ns.adobe.com/exif/1.0/"
_GOOGLE = "http://ns.google.com/photos/1.0/"
_WRAPPER = '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>{}<?xpacket end="w"?>'

FORMAT = ("http://purl.org/dc/elements/1.1/", "format")
ORIENTATION = (_TIFF, "Orientation")
WITHOUT_EXTENSION: Changes = {("http://ns.adobe.com/xmp/note/", "HasExtendedXMP"): None}
WITHOUT_COLOR_SPACE: Changes = dict.fromkeys(
    [(_EXIF, "ColorSpace"), ("http://ns.adobe.com/photoshop/1.0/", "ICCProfile")]
)
WITHOUT_TRAILER: Changes = dict.fromkeys(
    [
        (f"{_GOOGLE}container/", ""),
        (f"{_GOOGLE}camera/", "MotionPhoto"),
        (f"{_GOOGLE}camera/", "MicroVideo"),
        ("http://ns.google.com/photos/dd/1.0/device/", ""),
        ("http://ns.adobe.com/hdr-gain-map/1.0/", ""),
        ("http://ns.apple.com/HDRGainMap/1.0/", ""),
    ]
)
# Another editor would apply a raw file's settings to the finished picture a second time.
DEVELOPED: Changes = {
    **WITHOUT_COLOR_SPACE,
    ORIENTATION: "1",
    ("http://ns.adobe.com/camera-raw-settings/1.0/", ""): None,
    ("http://ns.adobe.com/camera-raw-defaults/1.0/", ""): None,
    **dict.fromkeys((_TIFF, name) for name in ("ImageWidth", "ImageLength", "BitsPerSample", "Photometric")),
    **dict.fromkeys((_EXIF, name) for name in ("PixelXDimension", "PixelYDimension", "CFAPattern")),
}


def edited(packet: bytes, changes: Changes) -> bytes:
    """The packet with those of the properties changed that it has. One that is not XMP stays as it is."""
    due = {key: value for key, value in changes.items() if all(part.encode() in packet for part in key)}
    if not due or b"<!DOCTYPE" in packet:  # XMP allows none, and its entities could fill the memory.
        return packet
    from xml.dom.minidom import parseString
    from xml.parsers.expat import ExpatError

    try:
        document = parseString(packet.strip(b"\0 \t\r\n"))
        descriptions = document.getElementsByTagNameNS("*", "Description")
        changed = [_change(each, node, due) for each in descriptions for node in list(_properties(each))]
        root: Any = document.documentElement
        return _WRAPPER.format(root.toxml()).encode() if any(changed) else packet
    except (ExpatError, LookupError, RecursionError, ValueError):
        return packet


def unpadded(packet: bytes) -> bytes:
    """Without the blanks that writers leave for later edits."""
    body, mark, end = packet.rpartition(b"<?xpacket end")
    return body.rstrip() + mark + end


def _properties(description: Any) -> Iterator[Any]:
    """RDF writes a property as an attribute or as an element."""
    yield from description.attributes.values()
    yield from (node for node in description.childNodes if node.nodeType == node.ELEMENT_NODE)


def _change(description: Any, node: Any, changes: Changes) -> bool:
    for (namespace, name), value in changes.items():
        if node.namespaceURI != namespace or not node.localName.startswith(name):
            continue
        is_attribute = node.nodeType == node.ATTRIBUTE_NODE
        if value is None:
            (description.removeAttributeNode if is_attribute else description.removeChild)(node)
            return True
        text = node if is_attribute else node.firstChild
        if text is not None and text.nodeValue not in (None, value):
            text.nodeValue = value
            return True
    return False
