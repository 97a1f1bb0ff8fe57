"""The manual's walk-throughs run, its links lead somewhere, and it names all that is public."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import isp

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


def test_links_lead_to_files():
    links = [
        (page, target)
        for page in PAGES
        for target in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", page.read_text("utf-8"))
    ]
    assert [(page.name, target) for page, target in links if not (page.parent / target).exists()] == []
    assert {page.name for page in PAGES[1:]} <= {
        Path(target).name for page, target in links if page == PAGES[0]
    }


@pytest.mark.parametrize("name", isp.__all__)
def test_a_public_name_loads_and_is_in_the_manual(name):
    assert getattr(isp, name).__name__ == name
    assert any(re.search(rf"(isp\.|`){name}\b", page.read_text("utf-8")) for page in PAGES)
