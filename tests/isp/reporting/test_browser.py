import base64
import io
import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import isp
from isp.images.reader import read_picture

MARKUP = '"><img src=x onerror=alert(1)><script>alert(2)<!-- {{ 7*7 }} &amp;'
QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("needs chromium on PATH")
    with sync_api.sync_playwright() as playwright:
        started = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield started
        started.close()


@pytest.fixture(scope="module")
def pipeline():
    return isp.Pipeline(hardware="rkisp1", exposure=1.5)


@pytest.fixture(scope="module")
def capture(pipeline, still_life):
    return pipeline.run(still_life)


@pytest.fixture(scope="module")
def opened(browser, pipeline, still_life, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    frame = replace(still_life, source=f"{MARKUP}\udcff.dng", camera=MARKUP, exif={"LensModel": MARKUP})
    isp.report(frame, path, pipeline)
    page, complaints = browser.new_page(), []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url == path.as_uri() or complaints.append(request.url))
    page.goto(path.as_uri())
    page.wait_for_selector("#retuned[data-shown]")
    return page, complaints


@pytest.fixture
def page(opened):
    """The page, which may log nothing, raise nothing and fetch nothing while a test uses it."""
    page, complaints = opened
    yield page
    assert complaints == []


def canvas_at(page, kelvin):
    page.wait_for_selector(f'#retuned[data-shown="{kelvin}"]')
    address = page.eval_on_selector("#retuned", "canvas => canvas.toDataURL()")
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))))[..., :3].astype(
        int
    )


@pytest.mark.parametrize("kelvin", [2500, 3200, 4700, 6100, 8500])
def test_the_slider_matches_retune(page, capture, kelvin):
    page.fill("#temperature", str(kelvin))
    expected = isp.retune(capture, kelvin).image
    assert np.abs(canvas_at(page, kelvin) - expected).max() <= 1
    assert not np.array_equal(expected, capture.image)


def test_the_page_maps_a_jpegs_pixels_as_the_command_does(page, capture, run_isp, tmp_path):
    capture.save(tmp_path / "a.jpg")
    run_isp("retune", tmp_path / "a.jpg", "--wb", "3200K", "-o", tmp_path / "b.png")
    decoded = np.pad(read_picture(tmp_path / "a.jpg").image, ((0, 0), (0, 0), (0, 1)))
    script = """source => {
        const mappings = JSON.parse(document.getElementById("mappings").textContent);
        const target = new Uint8ClampedArray(source.length);
        applyMapping(source, target, blend(mappings, 3200), mappings.exponents);
        return target.join();
    }"""
    mapped = np.array(page.evaluate(script, decoded.ravel().tolist()).split(","), int).reshape(decoded.shape)
    assert np.abs(mapped[..., :3] - read_picture(tmp_path / "b.png").image).max() <= 2


def test_buttons_move_the_slider(page, capture):
    assert page.locator(".tiny-renders button").all_inner_texts() == [
        f"{kelvin} K" for kelvin in (2500, 3100, 4000, 5500, 7000, 8500)
    ]
    page.click(".tiny-renders button:has-text('7000')")
    assert np.abs(canvas_at(page, 7000) - isp.retune(capture, 7000).image).max() <= 1
    assert page.input_value("#temperature") == "7000"
    page.click("button.reset")
    assert np.array_equal(canvas_at(page, round(capture.temperature)), capture.image)


def test_names_and_metadata_stay_text(page):
    assert page.inner_text("h1") == f"{MARKUP}?.dng"
    assert page.inner_text("header p").count(MARKUP) == 2
    assert page.locator("script").count() == 2


def test_every_stage_shows_its_output_format_and_saturations(page, pipeline, capture):
    for name in pipeline.stages:
        assert page.locator(f'[data-stage="{name}"] img.whole').first.is_visible()
    card = page.inner_text('[data-stage="color_matrix"]')
    assert capture.saturations["color_matrix"] > 0
    assert f"{capture.saturations['color_matrix']:,} saturated" in card
    assert f"× {pipeline.settings.hardware.stages['color_matrix'].coefficient}" in card
    assert " ms" in card
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")

    page.check("#zoom")
    assert page.is_visible('[data-stage="demosaic"] img.pixels')
    assert not page.is_visible('[data-stage="demosaic"] img.whole')
    page.uncheck("#zoom")


def test_estimates_and_matrices(page, capture):
    assert page.locator("#close-plot .estimate").count() == len(capture.estimates) > 0
    for name, weight in capture.weights.items():
        assert f"{weight:.0%}" in page.inner_text(f"#estimates tr:has-text('{name}')")

    def numbers(selector):
        texts = page.locator(selector).all_inner_texts()
        return np.array([text.replace("−", "-").lstrip("× ") for text in texts], float)

    weights = numbers("#matrix .card:not(.result) .heading span")
    parts = numbers("#matrix .card:not(.result) td").reshape(-1, 9)
    assert weights @ parts == pytest.approx(capture.ccm.ravel(), abs=0.005)
    assert numbers("#matrix .result td") == pytest.approx(capture.ccm.ravel(), abs=0.0006)


def test_each_estimator_has_its_own_colour(page, capture):
    fills = page.eval_on_selector_all("#close-plot .after", "all => all.map(e => getComputedStyle(e).fill)")
    assert len(set(fills)) == len(capture.estimates)


@pytest.mark.parametrize("width", [390, 1280])
def test_labels_cover_no_point_and_crops_keep_their_scale(page, width):
    page.set_viewport_size({"width": width, "height": 800})

    def boxes(selector):
        script = "all => all.map(e => e.getBoundingClientRect()).map(r => [r.left, r.top, r.right, r.bottom])"
        return np.array(page.eval_on_selector_all(selector, script))

    labels, points = boxes(".plot .kelvins")[:, None], boxes(".plot :is(circle, .as-shot)")
    assert len(labels) > 3
    assert not ((labels[..., :2] < points[:, 2:]) & (points[:, :2] < labels[..., 2:])).all(axis=2).any()
    assert page.eval_on_selector(".panels img", "image => getComputedStyle(image).objectFit") == "none"


def test_the_border_of_the_comparison_moves(page):
    page.fill("#wipe", "20")
    assert "20%" in page.eval_on_selector(".wipe .second", "image => getComputedStyle(image).clipPath")


@pytest.mark.parametrize("width", [320, 390, 800, 1280])
def test_nothing_overflows_sideways(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == width
