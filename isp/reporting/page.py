"""Run a pipeline on one frame, and fill the page's template with what happened."""

import base64
import hashlib
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from isp import __version__
from isp.base.errors import IspError, warn
from isp.base.files import PathLike, refuse_overwriting, write_bytes
from isp.frame import RawFrame
from isp.hardware.file import Hardware
from isp.pipeline.capture import Capture
from isp.pipeline.description import describe
from isp.pipeline.pipeline import Pipeline
from isp.raw.reader import read_raw
from isp.reporting.chromaticity import white_balance_section
from isp.reporting.comparison import arithmetic_of, comparison_section, labels_of
from isp.reporting.crops import crops_section
from isp.reporting.deciding import matrix_section
from isp.reporting.paths import control_cards, pixel_cards, side_cards
from isp.reporting.pictures import as_seen, embedded, fitted
from isp.reporting.survey import Survey
from stages.core.layout import MONOCHROME
from stages.side.polynomial import QUARTIC

PICTURE_SIDE = 1024
_USUAL_HARDWARE = "rkisp1"
_TINY_SIDE = 200


def report(
    source: PathLike | RawFrame,
    output: PathLike,
    pipeline: Pipeline | None = None,
    *,
    compare: Pipeline | PathLike | None = None,
    **raw: Any,
) -> None:
    """Write one self-contained HTML page that shows what ``pipeline`` does to a raw file or frame.

    ``compare`` is a second pipeline, or the arithmetic for a twin of the first: a hardware preset or file,
    or ``"float"``. ``"none"`` leaves the comparison out. By default, float is compared with ``rkisp1`` and
    fixed point with float. ``raw`` takes the keywords of `read_raw`.

    Example:
        >>> isp.report("photo.dng", "photo.html", isp.Pipeline(style="vivid"), compare="pisp")
    """
    if Path(output).suffix.lower() not in (".html", ".htm"):
        raise IspError(f"{output}: a report is a web page. End the name in .html.")
    if isinstance(source, RawFrame) and raw:
        raise IspError(f"{', '.join(raw)} can describe only a file. Set them on the RawFrame itself.")
    frame = source if isinstance(source, RawFrame) else read_raw(source, **raw)
    refuse_overwriting(output, [frame.source] if frame.source else [])
    pipeline = pipeline or Pipeline()

    comparison = None
    first = pipeline.run(frame)  # This run loads the kernels, so its times mean little.
    try:
        if other := _other_pipeline(pipeline, compare):
            comparison = comparison_section(frame, first, other)
            comparison |= {"labels": labels_of(pipeline, other), "is_twin": other is not compare}
    except IspError as error:
        if compare is not None:
            raise
        warn(f"The report has no comparison with {_USUAL_HARDWARE}: {error}")
    del first
    page = _filled(**_sections(frame, pipeline, pipeline.run(frame)), comparison=comparison)
    write_bytes(output, page.encode(errors="replace"))


def _other_pipeline(pipeline: Pipeline, compare: Pipeline | PathLike | None) -> Pipeline | None:
    if compare is None:
        compare = "float" if pipeline.settings.hardware else _USUAL_HARDWARE
    if isinstance(compare, Pipeline):
        return compare
    if compare == "none":
        return None
    return pipeline.changed(hardware=None if compare == "float" else Hardware.load(compare))


def _sections(frame: RawFrame, pipeline: Pipeline, capture: Capture) -> dict[str, Any]:
    graph, has_color = describe(pipeline), frame.pattern != MONOCHROME
    survey = Survey.of(pipeline, frame, capture)
    return {
        "title": Path(frame.source).name or "Raw frame",
        "frame": frame,
        "capture": capture,
        "picture": embedded(fitted(capture.image, PICTURE_SIDE), exact=True),
        "card_aspect": np.clip(capture.image.shape[1] / capture.image.shape[0], 1, 2),
        "arithmetic": arithmetic_of(pipeline),
        "graph": pipeline.settings.graph,
        "style": pipeline.settings.style,
        "is_assumed": has_color and capture.trace.firmware.profile.assumed,
        "paths": {
            "Pixel path": pixel_cards(frame, capture, survey),
            "Control path": control_cards(frame, capture, graph),
            "Side path": side_cards(frame, capture, graph),
        },
        "crops": crops_section(frame, capture, survey),
        "white": white_balance_section(frame, capture) if has_color else None,
        "blend": matrix_section(capture) if has_color else None,
        "retuning": _retuning_section(frame, capture),
    }


def _retuning_section(frame: RawFrame, capture: Capture) -> dict[str, Any] | None:
    side_path, mappings = capture.trace.side_path, capture.mappings
    if side_path is None or mappings is None:
        return None
    kelvins, matrices = mappings.anchors()
    return {
        "range": (int(np.ceil(kelvins[0])), int(kelvins[-1])),
        "renders": {
            kelvin: embedded(as_seen(side_path.picture(kelvin), frame, _TINY_SIDE))
            for kelvin in mappings.temperatures
        },
        "mappings": {
            "temperature": mappings.temperature,
            "kelvins": kelvins,
            "matrices": matrices.tolist(),
            "exponents": [[term.count(channel) for channel in "RGB"] for term in QUARTIC],
        },
    }


def _filled(**sections: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("isp.reporting", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    css, script = (
        files("isp.reporting").joinpath("assets", name).read_text("utf-8") for name in ("page.css", "page.js")
    )
    # The page's policy lets the browser run this one script and fetch nothing.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    template = environment.get_template("page.html")
    return template.render(sections, css=css, script=script, script_digest=digest, version=__version__)
