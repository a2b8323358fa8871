"""Where the add-in and its files are kept. `install/installer.py` and `QxlServer.cls` know `home` too."""

import os
from pathlib import Path

import platformdirs

ADDIN = "qxl.xlam"


def home() -> Path:
    local = os.environ.get("LOCALAPPDATA")
    return Path(local) / "qxl" if local else platformdirs.user_data_path("qxl", appauthor=False)


def log_file() -> Path:
    return home() / "excel.log"


def scratch_folder() -> Path:
    return home() / "scratch"


def installed_addin() -> Path | None:
    """Excel trusts this folder, and opens what is in it at every start. None, except on Windows."""
    roaming = os.environ.get("APPDATA")
    return Path(roaming) / "Microsoft" / "Excel" / "XLSTART" / ADDIN if roaming else None
