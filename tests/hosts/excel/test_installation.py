"""`qxl install`, `uninstall` and `doctor`, in a Windows user's folders, with the registry stood in for."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

import qxl
from qxl.hosts import doctor
from qxl.hosts.calc import extension
from qxl.hosts.excel import diagnosis, server
from qxl.hosts.excel.addin import build_addin, dll_names, is_current
from qxl.hosts.excel.places import installed_addin, log_file
from tests.hosts.excel.windows import com_server

USER = r"HKEY_CURRENT_USER\Software\Microsoft\Office\16.0"
POLICY = r"HKEY_CURRENT_USER\Software\Policies\Microsoft\Office\16.0"


@pytest.fixture
def keys(cli, home, monkeypatch):
    """A sound installation. Gives its registry."""
    keys = {r"HKEY_CLASSES_ROOT\Excel.Application\CurVer": {"": "Excel.Application.16"}}
    monkeypatch.setattr(diagnosis, "registry", lambda hive, key: keys.get(f"{hive}\\{key}", {}))
    monkeypatch.setattr(sys, "executable", str(home / "environment" / "Scripts" / "python.exe"))
    (home / "environment").mkdir(parents=True)
    for name in dll_names().values():
        (home / "environment" / name).touch()
    starts(monkeypatch, 0, qxl.__version__, "")
    assert cli("install", "--only", "excel").code == 0
    return keys


def starts(monkeypatch, *outcome):
    monkeypatch.setattr(subprocess, "run", lambda words, **_: subprocess.CompletedProcess(words, *outcome))


def faults(cli):
    run = cli("doctor", "--only", "excel")
    found = [line for line in run.out.splitlines() if line.startswith("FAULT")]
    assert run.code == bool(found)
    return "\n".join(found)


def test_install_puts_the_addin_in_xlstart_and_uninstall_takes_that_alone(cli, keys, home):
    addin = home / "Roaming" / "Microsoft" / "Excel" / "XLSTART" / "qxl.xlam"
    assert is_current(addin, sys.executable)
    assert faults(cli) == ""
    addin.with_name("PERSONAL.XLSB").touch()
    assert "Removed from Excel" in cli("uninstall", "--only", "excel").out
    assert [path.name for path in addin.parent.iterdir()] == ["PERSONAL.XLSB"]
    assert "not installed" in cli("uninstall", "--only", "excel").out
    assert "not in Excel's XLSTART" in faults(cli)


def test_an_addin_built_for_all_users_is_kept_since_it_may_be_signed(cli, home, monkeypatch):
    built = build_addin(installed_addin().parent).read_bytes()
    monkeypatch.setattr(sys, "executable", str(home / "Local/qxl/environment/Scripts/python.exe"))
    cli("install", "--only", "excel")
    assert installed_addin().read_bytes() == built


def test_a_computer_with_calc_alone_is_not_faulted_for_excel(monkeypatch):
    monkeypatch.setattr(diagnosis, "registry", lambda *_: {})
    monkeypatch.setattr(doctor, "find_office", lambda: Path("soffice"))
    monkeypatch.setattr(doctor, "diagnose_extension", list)
    assert list(doctor.examine().values()) == [[], []]


def test_a_damaged_addin_is_a_fault_that_install_cures(cli, keys):
    installed_addin().write_bytes(installed_addin().read_bytes()[:5000])
    assert "damaged" in faults(cli)
    cli("install", "--only", "excel")
    assert faults(cli) == ""


@pytest.mark.parametrize(("command", "step"), [("install", "open"), ("uninstall", "unlink")])
def test_an_addin_that_excel_holds_open_is_left_whole(cli, keys, monkeypatch, command, step):
    real = getattr(Path, step)

    def locked(path, *arguments, **named):
        if path.name == "qxl.xlam":
            raise PermissionError(13, "Permission denied")
        return real(path, *arguments, **named)

    installed_addin().write_bytes(b"older")
    with monkeypatch.context() as windows:
        windows.setattr(Path, step, locked)
        run = cli(command, "--only", "excel")
    assert (run.code, "Close Excel" in run.err) == (2, True)
    assert installed_addin().read_bytes() == b"older"


@pytest.mark.parametrize(
    ("key", "values", "cure"),
    [
        (rf"{USER}\Excel\Security", {"requireaddinsig": 1}, "Add-ins, clear that box"),
        (rf"{POLICY}\Excel\Security", {"disablealladdins": 1}, "Ask your IT department"),
        (rf"{POLICY}\Common", {"vbaoff": 1}, "policy VbaOff"),
        (rf"{USER}\Excel\Security\Trusted Locations", {"alllocationsdisabled": 1}, "Trusted Locations"),
        (
            rf"{USER}\Excel\Resiliency\DisabledItems",
            {"1": "c:\\QXL.xlam".encode("utf-16-le")},
            "Disabled Items",
        ),
        (r"HKEY_CLASSES_ROOT\Excel.Application\CurVer", {}, "Install Excel"),
    ],
)
def test_doctor_names_each_setting_that_blocks_the_addin(cli, keys, key, values, cure):
    keys[key] = values
    assert cure in faults(cli)


def test_a_policy_that_allows_comes_before_the_users_setting(cli, keys):
    keys[rf"{USER}\Excel\Security"], keys[rf"{POLICY}\Excel\Security"] = (
        {"requireaddinsig": n} for n in (1, 0)
    )
    assert faults(cli) == ""


def test_doctor_names_several_faults_at_once(cli, keys, home, monkeypatch):
    (home / "environment" / dll_names()["64"]).unlink()
    (other := home / "Roaming" / "Microsoft" / "AddIns").mkdir()
    (other / "qxl.xlam").touch()
    starts(monkeypatch, 1, "", "Traceback\nImportError: DLL load failed while importing win32api")
    found = faults(cli)
    assert all(words in found for words in ("antivirus", "second add-in", "importing win32api"))
    starts(monkeypatch, 0, "0.0.0.1", "")
    assert "would run qxl 0.0.0.1" in faults(cli)


def test_with_no_spreadsheet_both_commands_say_what_to_install(cli, monkeypatch):
    monkeypatch.delenv("APPDATA")
    for module in (doctor, extension):
        monkeypatch.setattr(module, "find_office", lambda: None)
    install, examined = cli("install"), cli("doctor")
    assert (install.code, examined.code) == (2, 1)
    assert "Install LibreOffice" in install.err
    assert "Install LibreOffice" in examined.out


def test_a_broken_libreoffice_does_not_undo_the_install_for_excel(cli, monkeypatch):
    def broken():
        raise qxl.InputError("unopkg failed.")

    monkeypatch.setattr(extension, "install_extension", broken)
    run = cli("install")
    assert (run.code, "unopkg failed" in run.err, installed_addin().exists()) == (0, True, True)


def test_xlwings_is_kept_from_killing_other_excels_when_python_exits(monkeypatch):
    com_server()
    dropped = []
    monkeypatch.setattr("atexit.unregister", dropped.append)
    importlib.reload(importlib.import_module("qxl.hosts.excel.declaring"))
    assert sys.modules["xlwings._xlwindows"].cleanup in dropped


def test_the_server_leaves_the_workbooks_folder_before_it_serves(monkeypatch, tmp_path):
    com_server()
    served = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("logging.basicConfig", lambda handlers, **_: handlers[0].close())
    monkeypatch.setattr("xlwings.com_server.serve", lambda clsid: served.append((clsid, Path.cwd())))
    server.main("{1}")
    assert served == [("{1}", Path(sys.prefix).resolve())]
    assert log_file().exists()


@pytest.mark.skipif(sys.platform == "win32", reason="there the server would wait for Excel")
def test_no_file_beside_a_workbook_shadows_a_module(excel, tmp_path):
    excel.enter("A1", "QXL_VERSION")
    words = excel.starts[0].rpartition('"')[2].split()
    for name in ("qxl", "xlwings", "numpy", "sitecustomize"):
        (tmp_path / f"{name}.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    subprocess.run([sys.executable, *words], cwd=tmp_path, env=environment, capture_output=True)
    assert "The server stopped" in log_file().read_text("utf-8")  # it got as far as it can without Windows
    assert not (tmp_path / "ran").exists()
