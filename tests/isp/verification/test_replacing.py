import json
from hashlib import sha256

import pytest

from isp import IspError
from isp.verification.replacing import replacing_export


def test_firmware_that_is_edited_during_an_export_is_not_lost(tmp_path):
    source = tmp_path / "firmware" / "isp.c"
    source.parent.mkdir()
    source.write_bytes(b"as exported")
    digests = {"firmware/isp.c": sha256(b"as exported").hexdigest()}
    (tmp_path / "manifest.json").write_text(json.dumps({"hardware": {}, "control": {}, "firmware": digests}))

    with pytest.raises(IspError, match="was edited"), replacing_export(tmp_path, 0, [], [], firmware=True):
        source.write_bytes(b"edited")
    assert source.read_bytes() == b"edited"
