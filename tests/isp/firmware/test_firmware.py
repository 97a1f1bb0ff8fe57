import numpy as np
import pytest

from isp import IspError, Tuning
from isp.firmware.firmware import ControlSettings, Firmware
from stages.control.awb.formats import AwbFormats


@pytest.fixture(scope="module")
def calibrated(samples):
    return Tuning.load(samples / "tuning-v1.tuning")


def test_the_profile_is_the_tunings_or_else_the_files_or_else_assumed(calibrated, still_life):
    own = still_life.profile
    assert Firmware(calibrated, own).profile is calibrated.profile
    assert Firmware(Tuning.generic(), own).profile is own
    assert Firmware(Tuning.generic(), own).warnings == ()
    unknown = Firmware(Tuning.generic(), None)
    assert unknown.profile.assumed
    assert ["isp calibrate" in text for text in unknown.warnings] == [True]


@pytest.mark.parametrize(
    ("name", "warns"),
    [("NIKON D5100", False), ("D5100", False), ("", False), ("Nikon D5100 II", True), ("Nikon D510", True)],
)
def test_a_tuning_for_another_camera_warns(calibrated, name, warns):
    assert (
        any("was made for Nikon D5100" in text for text in Firmware(calibrated, None, name).warnings) == warns
    )


def test_only_an_estimated_white_pays_for_the_buffer(still_life):
    white = still_life.profile.white(5000)
    firmware = Firmware(Tuning.generic(), still_life.profile)
    stated, estimated = (firmware.matrix.blend(1 / white, buffered=flag).matrix for flag in (False, True))
    assert stated == pytest.approx(still_life.profile.to_srgb(white), abs=0.01)
    assert 0.85 < np.trace(estimated) / np.trace(stated) < 0.99


def test_the_bank_is_chosen_by_name(calibrated):
    blend = Firmware(calibrated, None, settings=ControlSettings(matrices="SILL")).matrix.blend(
        np.ones(3), buffered=True
    )
    assert blend.matrix == pytest.approx(calibrated.banks["sill"].matrices[0])
    with pytest.raises(IspError, match="Did you mean 'millweb'"):
        Firmware(calibrated, None, settings=ControlSettings(matrices="milweb"))


def test_exported_tables_are_what_the_integer_blend_uses(calibrated):
    firmware = Firmware(calibrated, None, formats=AwbFormats())
    tables = firmware.tables()
    for name, buffered in (("bank_auto_matrices", True), ("bank_manual_matrices", False)):
        blend = firmware.matrix.blend(2 * tables["bank_gains"][3], buffered=buffered)
        assert np.abs(blend.matrix - tables[name][3]).max() < 32
