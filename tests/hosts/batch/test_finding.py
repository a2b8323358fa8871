import pytest

from qxl import InputError
from qxl.hosts.batch.finding import find_jobs


@pytest.fixture
def files(tmp_path):
    def make(*names):
        for name in names:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).touch()

    return make


def copies(paths, out):
    return [job.copy.relative_to(out).as_posix() for job in find_jobs(paths, out)]


def test_a_folder_gives_its_workbooks_but_not_what_an_earlier_run_left(tmp_path, files):
    files("A.XLSX", "b/c.xlsm", "d.csv", "~$A.XLSX", "._A.xlsx", "out/A.XLSX", "qxl-backups/1/A.XLSX")
    files("qxl-recompute-summary.xlsx")
    assert copies([tmp_path, tmp_path / "A.XLSX"], tmp_path / "out") == ["A.XLSX", "b/c.xlsm"]


def test_two_workbooks_of_one_name_do_not_write_over_each_other(tmp_path, files):
    files("2025/a.xlsx", "2026/a.xlsx")
    assert copies([tmp_path / "2025", tmp_path / "2026"], tmp_path / "out") == ["2025/a.xlsx", "2026/a.xlsx"]


def test_out_never_writes_over_an_original(tmp_path, files):
    files("a.xlsx")
    with pytest.raises(InputError, match="would write over the original"):
        find_jobs([tmp_path], tmp_path / "x" / "..")


@pytest.mark.parametrize(("name", "reason"), [("none", "is not there"), (".", "No workbook was found")])
def test_nothing_to_do_is_bad_input(tmp_path, name, reason):
    with pytest.raises(InputError, match=reason):
        find_jobs([tmp_path / name], None)
