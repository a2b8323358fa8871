"""Where LibreOffice is."""

import os
import shutil
import sys
from pathlib import Path

WHAT_TO_INSTALL = (
    "Install LibreOffice from libreoffice.org; on Debian or Ubuntu, the packages libreoffice-calc and "
    "python3-uno. If it is there already, set QXL_SOFFICE to the path of its soffice."
)


def find_office() -> Path | None:
    """The program `soffice`. QXL_SOFFICE names it where it is neither on the path nor in its usual place."""
    if chosen := os.environ.get("QXL_SOFFICE"):
        return Path(chosen).resolve() if Path(chosen).is_file() else None
    places = [Path(found) for name in ("soffice", "libreoffice") if (found := shutil.which(name))]
    if sys.platform == "win32":
        roots = filter(None, map(os.environ.get, ("ProgramFiles", "ProgramFiles(x86)")))
        places += [Path(root, "LibreOffice/program/soffice.exe") for root in roots]
    elif sys.platform == "darwin":
        places += [
            root / "Applications/LibreOffice.app/Contents/MacOS/soffice" for root in (Path("/"), Path.home())
        ]
    else:
        places += sorted(Path("/opt").glob("libreoffice*/program/soffice"), reverse=True)
    return next((place.resolve() for place in places if place.is_file()), None)


def missing_part(office: Path) -> str | None:
    """Linux distributions sell LibreOffice by the piece. What is lacking, and its cure."""
    if not (office.parent / "libuno_sal.so.3").exists():
        return None
    if not (office.parent / "libsclo.so").exists():
        return "LibreOffice is installed without Calc. Install the package libreoffice-calc."
    if not (office.parent / "libpythonloaderlo.so").exists():
        return (
            "LibreOffice is installed without Python. Install the package python3-uno, or libreoffice-pyuno."
        )
    return None


def office_environment() -> dict[str, str]:
    """LibreOffice has its own Python, which must not be pointed at ours."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    if sys.platform == "linux":
        # A distribution's LibreOffice takes the first python3 on the path for the system's. That of a virtual
        # environment, of pyenv or of conda would give it another Python's library.
        environment["PATH"] = os.pathsep.join(filter(None, ["/usr/bin", environment.get("PATH")]))
    return environment
