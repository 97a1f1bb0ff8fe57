"""The CSV files of a labelled set, and tables of estimates. The input's first byte says which."""

from pathlib import Path
from tempfile import TemporaryDirectory

from isp.datasets.estimates import EstimateTable
from isp.datasets.labelled import CAMERAS, CHARTS, INDEX, MATRIX, LabelledSet
from stages.color.chart import REFERENCE

_TABLES = {
    INDEX: "File;camera;fold;Red (%);g;b;scene;mask;temperature\n"
    "C:\\set\\a.png;one;1;0,5;1;0,7;indoor;a.png;D65\n",
    CAMERAS: f"camera,illuminant,{','.join(MATRIX)}\none,A,1,0,0,0,1,0,0,0,1\none,6500K,2,0,0,0,1,0,0,0,1\n",
    CHARTS: "file,patch,r,g,b\n"
    + "".join(f"A.PNG,{n + 1},{r:.2f},{g:.2f},{b:.2f}\n" for n, (r, g, b) in enumerate(REFERENCE) if n > 9),
    "estimates.csv": 'file,r,g,b,mine_r,mine_g,mine_b\n"a,b",1,2,3,1e3,2.5,3\nc,2,2,3,1,2,3\n',
}


def seeds() -> list[bytes]:
    return [bytes([number]) + text.encode() for number, text in enumerate(_TABLES.values())]


def parse(data: bytes) -> None:
    victim = list(_TABLES)[data[0] % len(_TABLES)] if data else INDEX
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "a.png").touch()
        for table, text in _TABLES.items():
            (folder / table).write_bytes(data[1:] if table == victim else text.encode())
        LabelledSet.load(folder)
        EstimateTable.load(folder / "estimates.csv")
