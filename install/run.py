"""Run qxl from a checkout with nothing but Python: make `.venv`, install into it, and pass the words on.

python install/run.py review      runs `qxl review`; so for any other command
python install/run.py test        runs the tests; further words go to pytest
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
CONSTRAINTS = ROOT / "install" / "constraints.txt"
OLDEST_PYTHON = (3, 11)


def install(extra: str) -> None:
    """Install the pinned versions, unless they are there already."""
    wanted = hashlib.sha256(CONSTRAINTS.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT))
    stamp = ENVIRONMENT / f"installed-{extra or 'qxl'}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted.hexdigest():
        return
    print("Installing qxl into .venv. The first time, this takes a few minutes.", file=sys.stderr)
    if not PYTHON.exists() or not any(ENVIRONMENT.glob("installed-*")):
        venv.create(ENVIRONMENT, with_pip=True, clear=True)
    project = f".[{extra}]" if extra else "."
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run(
        [*pip, "-c", "install/constraints.txt", "-e", project], cwd=ROOT, check=True, stdout=sys.stderr
    )
    stamp.write_text(wanted.hexdigest())


def main(words: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        print("qxl needs Python 3.11 or later. Get it from python.org, and run this again.", file=sys.stderr)
        return 1
    testing = words[:1] == ["test"]
    try:
        install("test" if testing else "")
    except (subprocess.CalledProcessError, OSError):
        print("The installation failed: see the messages above. It needs access to PyPI.", file=sys.stderr)
        return 1
    if testing:
        return subprocess.run([str(PYTHON), "-m", "pytest", "-n", "auto", *words[1:]], cwd=ROOT).returncode
    # -P keeps a file in the user's folder from shadowing a module.
    return subprocess.run([str(PYTHON), "-P", "-m", "qxl", *words]).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
