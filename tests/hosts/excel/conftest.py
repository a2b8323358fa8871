import multiprocessing
import sys

import pytest

from qxl.formulas.journal import JOURNAL
from qxl.hosts.excel import jobs
from qxl.hosts.excel.addin import build_addin
from tests.hosts.excel.vba import Excel


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """A Windows user's folders, with a space and an accent."""
    home = tmp_path / "Zoé B"
    monkeypatch.setenv("APPDATA", str(home / "Roaming"))
    monkeypatch.setenv("LOCALAPPDATA", str(home / "Local"))
    JOURNAL.clear()
    return home


@pytest.fixture(scope="session")
def addin(tmp_path_factory):
    return build_addin(tmp_path_factory.mktemp("addin"))


@pytest.fixture
def excel(addin, monkeypatch):
    if sys.platform == "linux":  # so that each job need not import pandas again
        processes = multiprocessing.get_context("forkserver")
        processes.set_forkserver_preload(["qxl.hosts.excel.tasks"])
        monkeypatch.setattr(jobs, "PROCESSES", processes)
    return Excel(addin, monkeypatch)
