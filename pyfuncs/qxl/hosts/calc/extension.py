"""`qxl.oxt`: built from the text sources and the registry, and put in place with LibreOffice's `unopkg`."""

import json
import os
import subprocess
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

import qxl
from qxl.formulas.registry import FORMULAS
from qxl.hosts.addin_sources import addin_sources
from qxl.hosts.calc.office import WHAT_TO_INSTALL, find_office, missing_part, office_environment
from qxl.model.errors import InputError
from qxl.reports.files import replacing
from qxl.version import __version__

IDENTIFIER = "org.qxl.calc"
FILE_NAME = "qxl.oxt"
_WRAPPER = """
' {summary}
Function {name}(ParamArray given())
    {name} = QxlCall("{name}", given)
End Function
"""
_START = "import sys; {0!r} in sys.path or sys.path.insert(0, {0!r}); from qxl.hosts.cli import main; main()"


def extension_files() -> dict[str, str]:
    """The text of each file in the extension, by its path there."""
    sources = addin_sources("calc")
    files = {
        path.relative_to(sources).as_posix(): path.read_text(encoding="utf-8")
        for path in sorted(sources.rglob("*"))
        if path.suffix in (".bas", ".components", ".py", ".xcu", ".xml") and not path.name.startswith(".")
    }
    files["wrappers.bas"] += "".join(
        _WRAPPER.format(name=name, summary=FORMULAS[name].summary) for name in sorted(FORMULAS)
    )
    files["settings.json"] = json.dumps(_settings(), indent=1, sort_keys=True)
    # The version ends in a mark of the contents, which tells an extension that is out of date.
    version = f"{__version__}.{zlib.crc32(json.dumps(files).encode())}"
    files["description.xml"] = files["description.xml"].replace("@VERSION@", version)
    return files


def _settings() -> dict[str, object]:
    # -E and -P: neither LibreOffice's own Python nor a workbook's folder may supply a module.
    home = str(Path(qxl.__file__).resolve().parent.parent)
    return {
        "command": [sys.executable, "-E", "-P", "-c", _START.format(home)],
        "formulas": {
            name: {
                "arguments": [{"name": p.name, "table": p.open is not None} for p in formula.arguments],
                "returns_table": formula.returns_table,
            }
            for name, formula in FORMULAS.items()
        },
    }


def build_extension(folder: Path) -> Path:
    """Write `qxl.oxt` into a folder. It needs no LibreOffice."""
    path = folder / FILE_NAME
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be made: {error.strerror}. Choose another.") from error
    with replacing(path) as draft, zipfile.ZipFile(draft, "w") as package:
        for name, text in extension_files().items():
            entry = zipfile.ZipInfo(name)  # with no date, so that the same sources give the same bytes
            entry.external_attr = 0o644 << 16
            package.writestr(entry, text, zipfile.ZIP_DEFLATED)
    return path


def install_extension(settings: Sequence[str] = ()) -> bool:
    """Install or upgrade it for this user; for root, for all users. False if there is no LibreOffice.

    `settings` are LibreOffice's own `-env:` arguments, which can name another profile.
    """
    if (office := find_office()) is None:
        return False
    if lacking := missing_part(office):
        raise InputError(lacking)
    with tempfile.TemporaryDirectory() as folder:
        _unopkg(office, ["add", "--force", str(build_extension(Path(folder)))], settings)
    return True


def uninstall_extension(settings: Sequence[str] = ()) -> bool:
    """False if it was not installed."""
    if (office := find_office()) is None or _installed(office, settings) is None:
        return False
    _unopkg(office, ["remove", IDENTIFIER], settings)
    return True


def diagnose_extension(settings: Sequence[str] = ()) -> list[str]:
    """Each fault with its cure; none if the formulas are ready in Calc."""
    if (office := find_office()) is None:
        return [f"LibreOffice was not found. {WHAT_TO_INSTALL}"]
    if lacking := missing_part(office):
        return [lacking]
    try:
        listed = _installed(office, settings)
    except InputError as error:
        return [str(error)]
    if listed is None:
        return ["The extension is not installed in LibreOffice. Run `qxl install`."]
    if "is registered: yes" not in listed.partition("bundled Packages")[0]:
        return [
            "The extension is disabled. Enable it in LibreOffice's Tools, Extensions, or run `qxl install`."
        ]
    version = listed.partition("Version: ")[2].partition("\n")[0].strip()
    if f'<version value="{version}"/>' not in extension_files()["description.xml"]:
        return ["The extension in LibreOffice is from another version or copy of qxl. Run `qxl install`."]
    return []


def _installed(office: Path, settings: Sequence[str]) -> str | None:
    listed = _unopkg(office, ["list"], settings)
    return next((part for part in listed.split("Identifier: ") if part.startswith(IDENTIFIER)), None)


def _unopkg(office: Path, words: list[str], settings: Sequence[str]) -> str:
    program = office.with_name("unopkg.com" if sys.platform == "win32" else "unopkg")
    shared = ["--shared"] if sys.platform != "win32" and os.geteuid() == 0 else []  # root may do no other
    try:
        done = subprocess.run(
            [program, words[0], *shared, *words[1:], *settings],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            env=office_environment(),
            timeout=120,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(f"LibreOffice's unopkg did not run ({error}). Reinstall LibreOffice.") from error
    if done.returncode:
        said = " ".join(done.stderr.split())
        raise InputError(f"LibreOffice's unopkg failed: {said} Close LibreOffice, and try again.")
    return done.stdout
