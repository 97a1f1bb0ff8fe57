import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from isp.base.errors import IspError, IspWarning
from isp.datasets.table import read_table, write_table

CLEAN = "file,r,g\na é.png,0.5,1.25\nb.png,2e-1,3\n"
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "decimal commas": "file;r;g\r\na é.png;0,5;1,25\r\nb.png;2E-1;3\r\n".encode(),
    "quoted decimal commas": 'file,r,g\na é.png,"0,5","1,25"\nb.png,"0,2",3\n'.encode(),
    "header case and spaces": CLEAN.replace("file,r,g", " File , R , G ").encode(),
    "blank rows": CLEAN.replace("\n", "\n\n,,\n").encode(),
    "title": f"Lights; measured in May,,\n\n{CLEAN}".encode(),
    "separator hint": f"sep=;\n{CLEAN.replace(',', ';')}".encode(),
    "empty columns": CLEAN.replace("\n", ",,\n").encode(),
    "names spelled out": CLEAN.replace("file,r,g", "Filename,Red [%],Green (linear)").encode(),
    "our name beside another": CLEAN.replace("file,r,g", "file,r,g,path").encode(),
    "full-width signs": CLEAN.replace("0.5", "０．５").replace(",g", ",g（%）").encode(),
    "two files joined": CLEAN.replace("b.png", "file,r,g\nb.png").encode(),
}


def read(tmp_path, content):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return [(row.text("file"), *row.numbers("rg")) for row in read_table(path, ["file", "r", "g"])]


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them_read_like_clean_ones(tmp_path, form):
    assert read(tmp_path, SAVED[form]) == [("a é.png", 0.5, 1.25), ("b.png", 0.2, 3)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("file,r\na,1\n", "has no column g"),
        ("file,r,g\n", "no rows"),
        ("file,r,g\nдом,1,2\n".encode("cp1251"), "line 2 is not UTF-8"),
        ("file,r,g\na,1,2\nfile,g,r\nb,2,1\n", "row 3: starts a table with other columns"),
        ("file,r,g,R\na,1,2,3\n", "'r' appears twice"),
        ("Title\nfile,r,g\n\na,1,inf\n", "row 4: g is 'inf'"),
        ("file,r,g\na,1,1e999\n", "not a finite number"),
        ("file,r,g\na,1\n", "row 2: g is ''"),
        ("file,r,g\na,0,5,0,7\n", "row 2: has more cells"),
        ('file,r,g\na,"1,234",2\n', "thousands separator"),
        ("file;r;g\na;1.234;0,5\n", "thousands separator"),
        ('file,r,g\na,1,2\n"b,1,2\nc,1,2\n', "row 3: is not valid CSV"),
    ],
)
def test_what_could_be_misread_is_reported_with_its_row(tmp_path, content, message):
    with pytest.raises(IspError, match=message):
        read(tmp_path, content)


def test_a_windows_code_page_is_read_with_a_warning(tmp_path):
    with pytest.warns(IspWarning, match="line 2 .*Windows-1252"):
        assert read(tmp_path, CLEAN.encode("cp1252"))[0] == ("a é.png", 0.5, 1.25)


@pytest.mark.parametrize(
    ("content", "message"),
    [("1,2,3\nr,g,b\n4,5,6\n", "row 1: is not used"), (",r,g,b\n0,4,5,6\n", "number 1")],
)
def test_a_row_above_the_header_and_a_column_without_a_name_are_reported(tmp_path, content, message):
    (tmp_path / "table.csv").write_text(content)
    with pytest.warns(IspWarning, match=message):
        assert len(read_table(tmp_path / "table.csv", "rgb", [])) == 1


def test_written_text_is_never_a_formula_and_numbers_stay_numbers(tmp_path):
    write_table(tmp_path / "out.csv", ["file", "=name"], [["=1+1", -0.5], [" @x", "a,\nb"]])
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [["file", "'=name"], ["'=1+1", "-0.5"], ["' @x", "a,\nb"]]


@given(st.text(',;"\n\t.0123e- fileg\ufeff', max_size=60))
def test_any_text_gives_rows_or_our_error(tmp_path, text):
    try:
        rows = read(tmp_path, f"file,r,g\n{text}")
    except IspError:
        return
    assert rows
