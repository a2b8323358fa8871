"""What can keep the add-in from working in Excel. Each check gives its faults, each with its cure."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from qxl.hosts.excel.addin import dll_names
from qxl.hosts.excel.installation import fits_code_page, interpreter, is_ours
from qxl.hosts.excel.places import ADDIN, installed_addin
from qxl.version import __version__

AGAIN = "Close Excel, and run Install qxl again."
_OFFICE = r"Microsoft\Office\16.0"  # every Excel from 2016 on
_HIVES = ("HKEY_LOCAL_MACHINE", "HKEY_CURRENT_USER")
_TRUST_CENTER = "In Excel's Options, Trust Center, Trust Center Settings"
_BLOCKS = (
    (r"Common", "VbaOff", "VBA is turned off in Office, and the add-in needs it.", ""),
    (r"Excel\Security", "DisableAllAddins", "Excel is set to disable all add-ins.", "Add-ins"),
    (r"Excel\Security", "RequireAddinSig", "Excel takes signed add-ins only, and qxl's is not.", "Add-ins"),
    (
        r"Excel\Security\Trusted Locations",
        "AllLocationsDisabled",
        "Excel trusts no folder, not even its own XLSTART, so it can block the add-in.",
        "Trusted Locations",
    ),
)
_START = "import qxl, qxl.hosts.excel.udfs, xlwings.com_server; print(qxl.__version__)"


def registry(hive: str, key: str) -> dict[str, object]:
    """The values of a key of the Windows registry by lower-case name; none if there is no such key."""
    values: dict[str, object] = {}
    if sys.platform == "win32":
        import winreg

        try:
            with winreg.OpenKey(getattr(winreg, hive), key) as opened:
                for place in range(winreg.QueryInfoKey(opened)[1]):
                    name, value, _ = winreg.EnumValue(opened, place)
                    values[name.lower()] = value
        except OSError:
            pass
    return values


def excel_is_registered() -> bool:
    return bool(registry("HKEY_CLASSES_ROOT", r"Excel.Application\CurVer"))


def _excel() -> Iterator[str]:
    if not excel_is_registered():
        yield "Excel was not found. Install Excel 2016 or later: Excel on the web cannot run the add-in."


def _addin() -> Iterator[str]:
    path = installed_addin()
    if path is None or not path.exists():
        yield f"The add-in is not in Excel's XLSTART folder. {AGAIN}"
        return
    if not is_ours(path):
        yield f"{path} is damaged, or is from another version or copy of qxl. {AGAIN}"
    if (other := path.parents[2] / "AddIns" / ADDIN).exists():
        yield f"There is a second add-in, {other}, and Excel opens only one of a name. Delete that one."


def _settings() -> Iterator[str]:
    for key, name, fault, page in _BLOCKS:
        policies = (registry(hive, rf"Software\Policies\{_OFFICE}\{key}") for hive in _HIVES)
        by_policy = next((found[name.lower()] for found in policies if name.lower() in found), None)
        own = registry("HKEY_CURRENT_USER", rf"Software\{_OFFICE}\{key}").get(name.lower())
        if by_policy == 1 or (by_policy is None and own == 1 and not page):
            yield f"{fault} Ask your IT department about the policy {name}."
        elif by_policy is None and own == 1:
            yield f"{fault} {_TRUST_CENTER}, {page}, clear that box."
    disabled = registry("HKEY_CURRENT_USER", rf"Software\{_OFFICE}\Excel\Resiliency\DisabledItems").values()
    if any(isinstance(item, bytes) and ADDIN.encode("utf-16-le") in item.lower() for item in disabled):
        yield "Excel disabled the add-in. In its Options, Add-ins, Manage: Disabled Items, enable it."


def _dlls() -> Iterator[str]:
    python = Path(interpreter())
    for name in dll_names().values():
        if not any((folder / name).exists() for folder in python.parents[:2]):
            yield f"{name} is missing from {python.parents[1]}: an antivirus may have removed it. {AGAIN}"


def _python() -> Iterator[str]:
    """Started as the add-in starts it, which is not how this process was."""
    python = interpreter()
    if not fits_code_page(python):
        yield (
            f"Excel cannot start {python}: the path has letters outside this computer's language. "
            "Run Install qxl with --home and a folder with a plain name."
        )
    try:
        done = subprocess.run(
            [python, "-I", "-c", _START],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=100,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        yield f"Python does not start: {error}. Ask your IT department to allow {python}."
        return
    if done.returncode:
        last = done.stderr.strip().rpartition("\n")[2]
        yield f"Python does not start as Excel would start it: {last} {AGAIN}"
    elif done.stdout.strip() != __version__:
        yield f"Excel would run qxl {done.stdout.strip()}, and this is {__version__}. {AGAIN}"


CHECKS: dict[str, Callable[[], Iterator[str]]] = {
    "Excel is installed": _excel,
    "The add-in is in place and up to date": _addin,
    "Excel's settings allow it": _settings,
    "xlwings' DLLs are in place": _dlls,
    "Python starts for Excel": _python,
}
