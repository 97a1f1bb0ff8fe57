import isp
from isp.verification.staging import staging_in


def test_an_export_removes_what_a_killed_one_left_and_nothing_else(tmp_path):
    with staging_in(tmp_path) as running:
        for name in (".0123abcd.partial", ".mine.partial"):
            (tmp_path / name / "frame-0000").mkdir(parents=True)
        isp.export(isp.stimulus("zero", (4, 4)), tmp_path, isp.Pipeline(wb=5000))
        assert set(tmp_path.glob(".*")) == {running, tmp_path / ".mine.partial"}
    assert not running.exists()
