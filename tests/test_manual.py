"""The manual's walk-throughs run, its links lead somewhere, and it names all that is public."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import isp
from isp.pipeline.catalog import CATALOG

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


RUNNABLE = ["stages", "registers", *(page.stem for page in PAGES if page.stem.startswith("walkthrough"))]


@pytest.mark.parametrize("page", RUNNABLE)
def test_a_page_of_examples_runs_in_an_empty_folder(page, tmp_path):
    text = (ROOT / "docs" / f"{page}.md").read_text("utf-8")
    blocks = re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    assert len(blocks) > 1
    (tmp_path / "walkthrough.py").write_text("\n".join(blocks), "utf-8")
    result = subprocess.run([sys.executable, "walkthrough.py"], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each link into the project, as the file and the anchor, which may be empty."""
    found = re.findall(r"\]\(([\w./-]*)(?:#([^)]*))?\)", prose(page))
    return [((page.parent / (target or page.name)).resolve(), anchor) for target, anchor in found]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files_and_headings(page):
    assert [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ] == []


def test_the_readme_links_to_every_page():
    assert {page.resolve() for page in PAGES[1:]} <= {file for file, _ in links(PAGES[0])}


def test_every_built_in_stage_has_a_picture_on_a_page():
    shown = {file.stem for page in PAGES for file, _ in links(page) if file.parent.name == "pictures"}
    assert set(CATALOG) <= shown == {file.stem for file in (ROOT / "docs" / "pictures").iterdir()}


def test_the_readme_selects_the_published_chain(tmp_path):
    (config,) = re.findall(r"^```toml\n(.*?)^```", PAGES[0].read_text("utf-8"), re.MULTILINE | re.DOTALL)
    (tmp_path / "papers.toml").write_text(config, "utf-8")
    capture = isp.Pipeline(config=tmp_path / "papers.toml").run(isp.simulate((96, 64)))
    assert set(capture.weights) == {"gray_world", "shades_of_gray", "gray_edge_1", "gray_edge_2", "pca"}
    assert list(capture.mappings.temperatures) == [2500, 4000, 5500, 7000, 8500]


@pytest.mark.parametrize("name", isp.__all__)
def test_a_public_name_loads_and_is_in_the_manual(name):
    assert getattr(isp, name).__name__ == name
    assert any(re.search(rf"(isp\.|`){name}\b", page.read_text("utf-8")) for page in PAGES)
