import os

import pytest

from qxl.hosts.batch import recompute
from tests.in_calc import results, workbook


def test_another_python_first_on_the_path_does_not_stop_calc(soffice, tmp_path, monkeypatch):
    """As pyenv and conda put theirs."""
    for minor in range(8, 20):
        library = tmp_path / "other" / "lib" / f"python3.{minor}"
        (library / "lib-dynload").mkdir(parents=True)
        (library / "os.py").touch()
    (tmp_path / "other" / "bin").mkdir()
    (tmp_path / "other" / "bin" / "python3").touch(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'other' / 'bin'}{os.pathsep}{os.environ['PATH']}")
    workbook(tmp_path / "a.xlsx", {"A1": "=CREDIBILITY(364)"})
    recompute([tmp_path / "a.xlsx"], tmp_path / "out", using="calc")
    assert results(tmp_path / "out" / "a.xlsx")["A1"] == pytest.approx(0.57995, abs=1e-5)
