import json

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter

import isp
from isp.evaluation.fidelity import psnr, ssim
from isp.simulation.photographs import noise_at, noisy_frame

NEUTRAL = isp.Pipeline(style="neutral")


@isp.stage(halo=2)
def smooth(rgb):
    return gaussian_filter(rgb, (1, 1, 0), radius=2)


@pytest.fixture(scope="module")
def photos(tmp_path_factory):
    """Two smooth pictures of odd size, one of them grey."""
    folder, random = tmp_path_factory.mktemp("photos"), np.random.default_rng(0)
    for name, mode in (("a.png", "RGB"), ("b.png", "L")):
        values = 128 + 400 * gaussian_filter(random.normal(size=(49, 65, 3)), (4, 4, 0))
        Image.fromarray(values.clip(0, 255).astype(np.uint8)).convert(mode).save(folder / name)
    return folder


def test_psnr_and_ssim_follow_their_formulas():
    random = np.random.default_rng(0)
    truth = random.integers(60, 160, (11, 11, 3), np.uint8)
    assert psnr(truth + 5, truth) == pytest.approx(20 * np.log10(255 / 5))
    assert (psnr(truth, truth), ssim(truth, truth)) == (100, pytest.approx(1))
    image, bell = (
        truth + random.integers(0, 90, truth.shape, np.uint8),
        np.exp(-(np.arange(-5, 6) ** 2) / 4.5),
    )
    weights, wanted = np.outer(bell, bell).ravel(), []
    for pair in np.stack([image, truth]).reshape(2, -1, 3).transpose(2, 0, 1):
        (a, b), spread = np.average(pair, 1, weights), np.cov(pair, aweights=weights, ddof=0)
        brightness = (2 * a * b + 2.55**2) / (a * a + b * b + 2.55**2)
        wanted.append(brightness * (2 * spread[0, 1] + 7.65**2) / (spread.trace() + 7.65**2))
    assert ssim(image, truth) == pytest.approx(np.mean(wanted), abs=1e-4)


def test_frames_have_the_sensors_noise():
    assert noise_at(6400) == pytest.approx((13.486, 130.82))
    frame = noisy_frame(np.full((200, 200, 3), 1000.0), 6400, np.random.default_rng(0))
    assert frame.mosaic.mean() == pytest.approx(1240, abs=2)
    assert frame.mosaic.var() == pytest.approx(13486 + 131, rel=0.03)
    assert frame.noise is None


def test_a_users_denoiser_raises_every_score_of_noisy_frames(photos):
    plain, denoised = (
        isp.evaluate_picture(photos, pipeline, isos=[6400, 0], jobs=1).means
        for pipeline in (None, NEUTRAL.insert(smooth, after="demosaic"))
    )
    assert plain[0]["psnr"] > 40 > 30 > plain[6400]["psnr"]
    assert denoised[6400]["psnr"] > plain[6400]["psnr"] + 3
    assert denoised[6400]["ssim"] > plain[6400]["ssim"]
    assert denoised[6400]["delta_e_2000"] < plain[6400]["delta_e_2000"]


def test_a_demosaic_is_scored_without_the_other_stages(photos):
    def score(pipeline):
        return isp.evaluate_picture(photos, pipeline, demosaic_only=True, jobs=1).means[0]["psnr"]

    assert score(NEUTRAL) == score(isp.Pipeline().insert(smooth, after="demosaic"))
    assert score(NEUTRAL) != score(NEUTRAL.replace("demosaic", method="bilinear"))


def test_malvar_has_its_published_score(data):
    scores = isp.evaluate_picture(data / "pictures" / "mcmaster", demosaic_only=True, jobs=1)
    assert scores.means[0]["psnr"] == pytest.approx(34.43, abs=0.01)


def test_the_command_writes_each_photographs_scores(run_isp, photos, tmp_path):
    (tmp_path / "bad.png").write_bytes(b"no picture")
    outputs = ("--csv", tmp_path / "s.csv", "--plot", tmp_path / "s.png", "--json")
    result = run_isp("evaluate", "picture", photos, tmp_path / "bad.png", "--iso", "0,800", "-j", 1, *outputs)
    found = json.loads(result.stdout)
    assert "left out" in result.stderr
    assert (found["count"], list(found["isos"])) == (2, ["0", "800"])
    assert found["isos"]["800"]["psnr"] == pytest.approx(
        np.mean([each["psnr"] for each in found["images"][1::2]])
    )
    rows = (tmp_path / "s.csv").read_text("utf-8-sig").splitlines()
    assert (rows[0], len(rows)) == ("file,iso,psnr,ssim,delta_e_2000", 5)
    assert (tmp_path / "s.png").exists()


def test_what_has_no_truth_is_refused(photos):
    halved = NEUTRAL.insert(isp.stage(resizes=True)(lambda rgb: rgb[::2, ::2]), after="gamma")
    with pytest.raises(isp.IspError, match="changes the picture's size"):
        isp.evaluate_picture(photos / "a.png", halved, jobs=1)
    with pytest.raises(isp.IspError, match="from 50 to"):
        isp.evaluate_picture(photos, isos=[7])


def test_results_at_the_cap_are_counted(photos, tmp_path):
    Image.new("RGB", (64, 48), (90, 90, 90)).save(flat := tmp_path / "flat.png")
    scores = isp.evaluate_picture([flat, photos / "a.png"], isos=[0], demosaic_only=True, jobs=1)
    assert (scores.summary()["capped"], "cap of 100 dB in 1 of 2" in scores.table()) == (1, True)
