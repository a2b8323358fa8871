"""Install qxl for this user, in an environment of its own. `Install qxl.cmd` finds a Python and runs this.

It needs the standard library alone, and no administrator. Run it again to upgrade.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
OLDEST_PYTHON = (3, 11)
COMPLETE = "qxl-installed"  # written last, so an environment without it is one that was interrupted
IN_USE = "qxl is in use. Close Excel and LibreOffice, and run this again."
GET_PYTHON = "Install Python 3.13, 64-bit, from python.org (it needs no administrator), and run this again."


class Failure(Exception):
    """The cause and the cure."""


def unfit_python() -> str:
    """Why this Python will not do; empty if it will."""
    if sys.version_info < OLDEST_PYTHON:
        return "qxl needs Python 3.11 or later."
    if sys.maxsize < 2**32:
        return "qxl needs a 64-bit Python, even with a 32-bit Excel."
    if "windowsapps" in sys.base_prefix.lower():
        return "This Python is from the Microsoft Store, which hides the files that it writes from Excel."
    return ""


def default_home() -> Path:
    """As `qxl.hosts.excel.places.home`, which cannot be imported yet."""
    if local := os.environ.get("LOCALAPPDATA"):
        return Path(local) / "qxl"
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Application Support" / "qxl"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "qxl"


def addin() -> Path | None:
    roaming = os.environ.get("APPDATA")
    return Path(roaming) / "Microsoft" / "Excel" / "XLSTART" / "qxl.xlam" if roaming else None


def refuse_if_excel_is_open() -> None:
    """Excel locks the add-in. Better to hear that now than after the minutes that pip takes."""
    if (path := addin()) and path.exists():
        try:
            path.open("r+b").close()
        except OSError as error:
            raise Failure(IN_USE) from error


def python_of(environment: Path) -> Path:
    return environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def run(python: Path | str, *words: str | Path) -> bool:
    """With -I, no file in the current folder and no PYTHONPATH can shadow a module."""
    try:
        return subprocess.run([python, "-I", "-m", *words], stdin=subprocess.DEVNULL).returncode == 0
    except OSError as error:
        print(f"{python} does not run: {error.strerror}.", file=sys.stderr)
        return False


def pip(python: Path | str, command: str, *words: str | Path) -> bool:
    quiet = ["--quiet", "--disable-pip-version-check", "--no-input", "--prefer-binary"]
    return run(python, "pip", command, *quiet, "--constraint", HERE / "constraints.txt", *words)


def version() -> str:
    return re.findall(r'"(.+)"', (ROOT / "pyfuncs" / "qxl" / "version.py").read_text("utf-8"))[0]


def install(home: Path, wheels: Path | None, only: list[str]) -> None:
    """The old environment is set aside, and comes back if anything fails."""
    environment, previous = home / "environment", home / "environment-previous"
    if not (ROOT / "pyproject.toml").exists():
        raise Failure(
            "Part of the download is missing. Extract all of the zip file, and run this from there."
        )
    if wheels and not any(wheels.glob(f"qxl-{version()}-*.whl")):
        raise Failure(f"{wheels} has no wheel of qxl {version()}. Make the folder again with --make-wheels.")
    if Path(sys.prefix).resolve() == environment.resolve():
        raise Failure("qxl's own Python cannot replace itself. Run this with another Python.")
    refuse_if_excel_is_open()
    home.mkdir(parents=True, exist_ok=True)
    settle(environment, previous)
    if environment.exists():
        set_aside(environment, previous)
    try:
        build(environment, wheels)
        if not run(python_of(environment), "qxl", "install", *only):
            raise Failure("The add-in could not be put in place: see the message above.")
        (environment / COMPLETE).write_text(version(), "utf-8")
    finally:
        settle(environment, previous)
    if not run(python_of(environment), "qxl", "doctor", *only):
        raise Failure("qxl is installed, but each FAULT above still needs its cure.")
    print(f"qxl {version()} is installed in {home}. You can delete the folder that you downloaded.")


def build(environment: Path, wheels: Path | None) -> None:
    print("Installing qxl. This takes a few minutes.", flush=True)
    if not run(sys.executable, "venv", environment):
        raise Failure(f"Python could not make an environment in {environment}. {GET_PYTHON}")
    if wheels:
        if not pip(
            python_of(environment), "install", "--no-index", "--find-links", wheels, f"qxl=={version()}"
        ):
            raise Failure(
                f"The wheels in {wheels} do not install: see the messages above. "
                "Make them with --make-wheels on the same system and version of Python as this one."
            )
    elif not pip(python_of(environment), "install", ROOT):
        raise Failure(
            "The packages could not be installed: see the messages above. Behind a proxy, set HTTPS_PROXY. "
            "With no network, see 'Without a network' in docs/install.md."
        )


def settle(environment: Path, previous: Path) -> None:
    """Keep the newest environment that is complete, after a success, a failure or a killed run alike."""
    if not (environment / COMPLETE).exists():
        remove(environment)
        if (previous / COMPLETE).exists():
            previous.rename(environment)
    remove(previous)


def remove(environment: Path) -> None:
    if environment.exists():
        if any(environment.iterdir()) and not (environment / "pyvenv.cfg").exists():
            raise Failure(f"{environment} is not qxl's. Move it, or choose another folder with --home.")
        (environment / COMPLETE).unlink(missing_ok=True)
        for entry in sorted(environment.iterdir(), key=lambda entry: entry.name == "pyvenv.cfg"):
            shutil.rmtree(entry) if entry.is_dir() and not entry.is_symlink() else entry.unlink()
        environment.rmdir()


def set_aside(environment: Path, previous: Path) -> None:
    try:
        environment.rename(previous)
    except OSError as error:
        raise Failure(IN_USE) from error


def uninstall(home: Path, only: list[str]) -> None:
    environment, previous = home / "environment", home / "environment-previous"
    refuse_if_excel_is_open()
    settle(environment, previous)
    if environment.exists() and not run(python_of(environment), "qxl", "uninstall", *only):
        print("qxl could not remove its own add-ins.", file=sys.stderr)
    if path := addin():  # left there if the environment was broken
        path.unlink(missing_ok=True)
    remove(environment)
    for name in ("excel.log", "reference.html"):
        (default_home() / name).unlink(missing_ok=True)
    for folder in (home, default_home()):
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()
    print("qxl is removed. No workbook was touched.")


def make_wheels(folder: Path) -> None:
    if not pip(sys.executable, "wheel", "--wheel-dir", folder, ROOT):
        raise Failure("The wheels could not be fetched: see the messages above. This step needs a network.")
    print(
        f"The wheels for Python {sys.version_info[0]}.{sys.version_info[1]} on this system are in {folder}."
    )


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--home", type=Path, default=default_home(), help="where the environment is kept")
    parser.add_argument("--wheels", type=Path, help="install from these wheels; by default install/wheels")
    parser.add_argument(
        "--only", choices=["excel", "calc"], help="one spreadsheet, and not each that is here"
    )
    job = parser.add_mutually_exclusive_group()
    job.add_argument("--make-wheels", action="store_true", help="fill the folder of wheels, and stop")
    job.add_argument("--uninstall", action="store_true", help="remove the add-ins and the environment")
    job.add_argument("--check-python", action="store_true", help="exit with 0 if this Python will do")
    return parser


def main(words: list[str]) -> int:
    asked = parser().parse_args(words)
    only = ["--only", asked.only] if asked.only else []
    wheels = (asked.wheels or HERE / "wheels").absolute()
    try:
        if asked.uninstall:
            uninstall(asked.home.absolute(), only)
        elif reason := unfit_python():
            raise Failure(f"{reason} {GET_PYTHON}")
        elif asked.make_wheels:
            make_wheels(wheels)
        elif not asked.check_python:
            install(asked.home.absolute(), wheels if asked.wheels or wheels.is_dir() else None, only)
    except Failure as failure:
        print(failure, file=sys.stderr)
    except OSError as error:
        print(f"{error.filename}: {error.strerror}. Close Excel, and run this again.", file=sys.stderr)
    except KeyboardInterrupt:
        print("Stopped. Run this again to finish.", file=sys.stderr)
    else:
        return 0
    return 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
