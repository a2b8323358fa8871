import io
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from qxl.hosts.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def lacking(what):
    """Skip on a user's machine; fail in CI, where every judge must be there."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


@pytest.fixture(scope="session")
def soffice():
    """The path of LibreOffice."""
    return shutil.which("soffice") or lacking("LibreOffice")


@pytest.fixture
def r(tmp_path):
    """r(code, "survival", lives=frame) runs R with those packages and frames, and gives its last value."""

    def run(code, *packages, **frames):
        if not shutil.which("Rscript"):
            lacking("R")
        lines = [f"if (!suppressMessages(require({package}))) quit(status = 77)" for package in packages]
        for name, frame in frames.items():
            frame.to_csv(tmp_path / f"{name}.csv", index=False)
            lines.append(f'{name} <- read.csv("{name}.csv")')
            if "sex" in frame:
                lines.append(f'if (is.logical({name}$sex)) {name}$sex <- "F"')
        lines += [f"result <- {{\n{code}\n}}", 'write.csv(result, "result.csv", row.names = FALSE)']
        (tmp_path / "judge.R").write_text("\n".join(lines), encoding="utf-8")
        done = subprocess.run(["Rscript", "judge.R"], cwd=tmp_path, capture_output=True, text=True)
        if done.returncode == 77:
            lacking(f"One of the R packages {', '.join(packages)}")
        assert done.returncode == 0, done.stderr
        return pd.read_csv(tmp_path / "result.csv")

    return run


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def frame(self):
        return pd.read_csv(io.StringIO(self.out), float_precision="round_trip")


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """cli("call", "SMR", ...) runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words, stdin=""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        with pytest.raises(SystemExit) as stopped:
            main([str(word) for word in words])
        return Run(stopped.value.code or 0, *capsys.readouterr())

    return run
