import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import isp
from fixedpoint.formats import QFormat
from isp.cli.export import export
from isp.hardware.file import PRESETS
from isp.raw.dng_writer import write_dng
from stages.control.awb.arithmetic import INTEGER
from stages.control.statistics import CONTROL

DESIGNS = Path(__file__).with_name("designs")


def needs(tool):
    return pytest.mark.skipif(not shutil.which(tool), reason=f"needs {tool} on the PATH")


def words(folder, entry):
    return np.array([int(line, 16) for line in (folder / entry["hex"]).read_text().split()]).reshape(
        entry["shape"]
    )


def test_vectors_chain_from_the_raw_codes_to_the_picture(small_frame, tmp_path):
    pipeline = isp.Pipeline(hardware="rkisp1")
    manifest = isp.export(small_frame, tmp_path, pipeline)
    capture = pipeline.tap().run(small_frame)
    signal = small_frame.mosaic
    for stage in manifest["stages"]:
        assert (words(tmp_path, stage["input"]) == signal).all()
        signal = capture.taps[stage["name"]]
        assert (words(tmp_path, stage["output"]) == signal).all()
        assert (np.fromfile(tmp_path / stage["output"]["binary"], "<u2") == signal.ravel()).all()
    assert (words(tmp_path, manifest["output"]) == capture.image).all()
    registers = json.loads((tmp_path / "registers.json").read_text())
    assert registers["stages"]["white_balance"]["gain"] == np.floor(capture.gains * 256 + 0.5).tolist()


def test_a_crop_keeps_the_whole_frames_registers(small_frame, tmp_path):
    write_dng(tmp_path / "a.dng", small_frame)
    result = CliRunner().invoke(
        export, [str(tmp_path / "a.dng"), "--crop", "40,20,32,16", "-o", str(tmp_path / "v"), "--json"]
    )
    whole = isp.Pipeline(hardware="generic").run(isp.read_raw(tmp_path / "a.dng")).image
    part = words(tmp_path / "v", json.loads(result.stdout)["output"])
    assert (part[2:-2, 2:-2] == whole[22:34, 42:70]).all()


@pytest.mark.parametrize(
    ("crop", "cause"),
    [((1, 0, 8, 8), "multiple of 2"), ((0, 1, 8, 8), "multiple of 2"), ((190, 0, 8, 8), "not within")],
)
def test_a_bad_crop_writes_nothing(small_frame, tmp_path, crop, cause):
    with pytest.raises(isp.IspError, match=cause):
        isp.export(small_frame, tmp_path, crop=crop)
    assert not list(tmp_path.iterdir())


@needs("iverilog")
@pytest.mark.parametrize("preset", PRESETS)
def test_a_verilog_design_matches_bit_for_bit(tmp_path, small_frame, preset):
    noise = np.random.default_rng(0).integers(0, 1100, (24, 32), np.uint16)
    frame = isp.RawFrame(noise, "GRBG", 40, 1023, small_frame.profile)
    pipeline = isp.Pipeline(hardware=preset, wb=3000, exposure=0).replace(
        "color_matrix", offset=(0.01, -0.02, 0)
    )
    manifest = isp.export(frame, tmp_path, pipeline)
    stages = {stage["name"]: stage for stage in manifest["stages"]}
    assert stages["color_matrix"]["saturations"] > 0

    curve = stages["gamma"]["registers"]
    parameters = {
        "WIDTH": 32,
        "HEIGHT": 24,
        "CELL": sum("RGB".index(letter) << 2 * site for site, letter in enumerate(manifest["pattern"])),
        "WB_MINUS_ONE": int(manifest["hardware"]["white_balance"]["stored_minus_one"]),
        "ENTRIES": curve["value"]["shape"][0],
        "KNOTS": int("knot" in curve),
    }
    for prefix, name, register in (("WB", "white_balance", "gain"), ("CCM", "color_matrix", "coefficient")):
        stage, held = stages[name], QFormat.parse(stages[name]["registers"][register]["format"])
        widths = {
            "N": stage["input"]["bits"],
            "M": stage["output"]["bits"],
            "F": held.fraction_bits,
            "BITS": held.bits,
        }
        parameters |= {f"{prefix}_{key}": value for key, value in widths.items()}
        parameters[f"{prefix}_HALF_UP"] = int(stage["rounding"] == "half-up")
    inputs = {"WB": "white_balance", "CCM": "color_matrix", "GAMMA": "gamma"}
    flags = [f"-Pbench.{key}={value}" for key, value in parameters.items()]
    flags += [f'-D{prefix}_IN="{stages[name]["input"]["hex"]}"' for prefix, name in inputs.items()]
    subprocess.run(
        ["iverilog", "-g2012", "-o", "bench", *flags, DESIGNS / "color_stages.v"], cwd=tmp_path, check=True
    )

    def simulate():
        return subprocess.check_output(["vvp", "bench"], cwd=tmp_path, text=True).splitlines()[-1]

    assert simulate() == f"checked {7 * noise.size}, wrong 0"
    first, *rest = (tmp_path / "gamma.hex").read_text().split()
    (tmp_path / "gamma.hex").write_text("\n".join([f"{int(first, 16) ^ 1:x}", *rest]))
    assert simulate().endswith("wrong 1")


@needs("cc")
def test_a_c_program_on_the_header_reproduces_the_apap_lookup(small_frame, tmp_path):
    isp.export(small_frame, tmp_path, isp.Pipeline(hardware="generic", awb="gray_world+apap_lut"))
    strict = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]
    subprocess.run(
        ["cc", *strict, "-I.", DESIGNS / "apap_lookup.c", "-o", "lookup"], cwd=tmp_path, check=True
    )

    lights = CONTROL.quantize(np.random.default_rng(0).dirichlet([4, 7, 4], 300))
    text = "\n".join(" ".join(map(str, light)) for light in lights)
    printed = subprocess.check_output([tmp_path / "lookup"], input=text, text=True)
    lut = (
        isp.Tuning.generic().awb.corrections["gray_world"].lut(INTEGER, isp.Hardware.load("generic").awb.lut)
    )
    assert [list(map(int, line.split())) for line in printed.splitlines()] == [
        lut.lookup(light).tolist() for light in lights
    ]


def test_a_second_export_takes_the_firsts_place_and_spares_other_files(small_frame, tmp_path):
    sizes = []
    isp.export(small_frame, tmp_path, isp.Pipeline().insert("defects", before="statistics"))
    (tmp_path / "bench.hex").write_text("mine")
    isp.export(small_frame, tmp_path, crop=(0, 0, 32, 16), announce=sizes.append)
    assert not list(tmp_path.glob("defects*")) + list(tmp_path.glob(".*"))
    assert (tmp_path / "bench.hex").read_text() == "mine"
    vectors = [file for file in tmp_path.glob("*.bin") if not file.name.startswith("statistics")]
    assert sizes == [sum(file.stat().st_size + file.with_suffix(".hex").stat().st_size for file in vectors)]


@pytest.mark.parametrize("name", ["manifest.json", "input.bin"])
def test_an_export_replaces_no_file_of_the_users(small_frame, tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(isp.IspError, match=f"{name}: is not .* would be lost"):
        isp.export(small_frame, tmp_path, crop=(0, 0, 8, 8))
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, "{}")]
