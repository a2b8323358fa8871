"""qxl as pip installs it, away from the checkout. Only the package is installed, so it takes seconds."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.portfolios import SAMPLE
from tests.workbooks import Stored

ROOT = Path(__file__).parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]


def copy_of_the_project(folder):
    for name in ("pyfuncs", "addin", "install"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    return folder


def wheel(source):
    subprocess.run(
        [*PIP, "wheel", "--no-deps", "--no-build-isolation", "-w", source / "dist", source], check=True
    )
    return next((source / "dist").glob("*.whl"))


def git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    for words in ("init -q", "add .", "-c user.name=test -c user.email=test@example.org commit -qm test"):
        subprocess.run(["git", *words.split()], cwd=source, check=True)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("packed", [wheel, git_url])
def test_an_installed_package_writes_a_review_and_builds_the_add_ins(packed, tmp_path):
    site, source = tmp_path / "site", copy_of_the_project(tmp_path / "source")
    subprocess.run(
        [*PIP, "install", "--no-deps", "--no-build-isolation", "--target", site, packed(source)], check=True
    )
    source.rename(tmp_path / "gone")
    SAMPLE.head(200).to_csv(tmp_path / "lives.csv", index=False)
    # -S leaves out the link to the checkout, and keeps the libraries.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(site), sysconfig.get_path("purelib")])}
    for words in ("review lives.csv --simulations 200", "build-addin built"):
        subprocess.run(
            [sys.executable, "-S", "-m", "qxl", *words.split()], cwd=tmp_path, env=environment, check=True
        )
    assert Stored(tmp_path / "review.xlsx")["qxl_deaths"] == SAMPLE.head(200).died.sum()
    assert {path.name for path in (tmp_path / "built").iterdir()} >= {"qxl.xlam", "qxl.oxt"}
