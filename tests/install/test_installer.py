"""The installer, with real environments and pip, in a temporary home and with no network.

The wheel stands in for the real ones: it points its environment at this checkout and its packages.
"""

import importlib.util
import os
import site
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import qxl
from qxl.hosts.excel import places
from qxl.hosts.excel.addin import is_current

INSTALL = Path(__file__).resolve().parents[2] / "install"
_spec = importlib.util.spec_from_file_location("installer", INSTALL / "installer.py")
installer = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(installer)


@pytest.fixture
def user(tmp_path, monkeypatch):
    user = tmp_path / "Zoé d'Arc & fils (2)"
    monkeypatch.setenv("APPDATA", str(user / "Roaming"))
    monkeypatch.setenv("LOCALAPPDATA", str(user / "Local"))
    return user


def wheels(folder):
    folder.mkdir(parents=True, exist_ok=True)
    name = f"qxl-{qxl.__version__}"
    with zipfile.ZipFile(folder / f"{name}-py3-none-any.whl", "w") as wheel:
        wheel.writestr("qxl.pth", "\n".join([str(Path(qxl.__file__).parents[1]), *site.getsitepackages()]))
        about = f"Metadata-Version: 2.1\nName: qxl\nVersion: {qxl.__version__}\n"
        wheel.writestr(f"{name}.dist-info/METADATA", about)
        wheel.writestr(
            f"{name}.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
        )
        wheel.writestr(f"{name}.dist-info/RECORD", "")
    return ["--wheels", str(folder), "--only", "excel"]


@pytest.fixture
def quick(monkeypatch):
    """No environment is really made. Gives the steps that are to fail."""
    failing = set()

    def run(python, module, *words):
        if module == "venv":
            words[0].mkdir()
            (words[0] / "pyvenv.cfg").touch()
        return not {module, words[0] if module == "qxl" else None} & failing

    monkeypatch.setattr(installer, "run", run)
    return failing


def test_install_upgrade_and_uninstall(user, tmp_path, capfd, monkeypatch):
    environment, addin = user / "Local" / "qxl" / "environment", places.installed_addin()
    (tmp_path / "venv.py").write_text("raise SystemExit('shadowed')")
    monkeypatch.chdir(tmp_path)
    offline = wheels(user / "Télé chargé")

    code = installer.main(offline)
    said = capfd.readouterr()
    assert "Installed for Excel" in said.out
    assert "ok     The add-in is in place and up to date" in said.out
    assert code == ("FAULT" in said.out)  # there are faults where there is no Excel
    assert is_current(addin, str(installer.python_of(environment)))

    (environment / "from-the-old-version").touch()
    addin.write_bytes(b"old")
    installer.main(offline)
    assert not (environment / "from-the-old-version").exists()
    assert is_current(addin, str(installer.python_of(environment)))
    assert [path.name for path in environment.parent.iterdir()] == ["environment"]

    assert installer.main(["--uninstall", "--only", "excel"]) == 0
    assert not addin.exists()
    assert not environment.parent.exists()


@pytest.mark.parametrize(
    ("step", "said"), [("venv", "could not make"), ("pip", "HTTPS_PROXY"), ("install", "add-in")]
)
def test_an_upgrade_that_fails_leaves_the_old_version_working(user, quick, capsys, step, said):
    assert installer.main([]) == 0
    (old := installer.default_home() / "environment" / "old").touch()
    quick.add(step)
    assert installer.main([]) == 1
    assert said in capsys.readouterr().err
    assert old.exists()


def test_after_a_killed_upgrade_the_old_version_comes_back(user, quick):
    installer.main([])
    environment = installer.default_home() / "environment"
    (environment / "old").touch()
    environment.rename(environment.with_name("environment-previous"))
    installer.run(None, "venv", environment)
    quick.add("pip")
    installer.main([])
    assert (environment / "old").exists()


def test_an_environment_in_use_is_left_and_the_user_is_told_to_close_excel(user, quick, capsys, monkeypatch):
    def locked(*_):
        raise PermissionError(13, "Access is denied")

    installer.main([])
    monkeypatch.setattr(Path, "rename", locked)
    assert installer.main([]) == 1
    assert "Close Excel" in capsys.readouterr().err
    assert (installer.default_home() / "environment" / installer.COMPLETE).exists()


@pytest.mark.parametrize("words", [[], ["--uninstall"]])
def test_an_open_excel_is_found_before_any_work(user, capsys, words):
    places.installed_addin().mkdir(parents=True)  # cannot be opened for writing, like a locked file
    assert installer.main(words) == 1
    assert "Close Excel" in capsys.readouterr().err
    assert not installer.default_home().exists()


@pytest.mark.parametrize("words", [[], ["--uninstall"]])
def test_a_folder_that_is_not_ours_is_never_deleted(user, quick, tmp_path, words):
    (tmp_path / "environment").mkdir()
    (thesis := tmp_path / "environment" / "thesis.docx").touch()
    assert installer.main(["--home", str(tmp_path), *words]) == 1
    assert thesis.exists()


def test_wheels_of_another_version_are_refused_before_anything_changes(user, tmp_path, capsys):
    assert installer.main(["--wheels", str(tmp_path)]) == 1
    assert "--make-wheels" in capsys.readouterr().err
    assert not user.exists()


@pytest.mark.parametrize(
    ("name", "value", "said"),
    [
        ("version_info", (3, 10, 9), "3.11 or later"),
        ("maxsize", 2**31 - 1, "64-bit"),
        (
            "base_prefix",
            r"C:\Program Files\WindowsApps\PythonSoftwareFoundation.Python.3.12",
            "Microsoft Store",
        ),
    ],
)
def test_a_python_that_will_not_do_is_named_with_the_cure(user, capsys, monkeypatch, name, value, said):
    assert installer.main(["--check-python"]) == 0
    with monkeypatch.context() as other:
        other.setattr(sys, name, value)
        assert installer.main(["--check-python"]) == installer.main([]) == 1
    assert said in (error := capsys.readouterr().err)
    assert "python.org" in error


def test_the_installer_and_the_package_agree_on_the_home(user, monkeypatch):
    assert (installer.default_home(), installer.addin()) == (places.home(), places.installed_addin())
    if os.name != "nt":
        monkeypatch.delenv("LOCALAPPDATA")
        assert installer.default_home() == places.home()


def test_the_installer_needs_the_standard_library_alone():
    assert (
        subprocess.run([sys.executable, "-I", "-S", INSTALL / "installer.py", "--check-python"]).returncode
        == 0
    )


@pytest.mark.parametrize("name", ["Install qxl.cmd", "Uninstall qxl.cmd"])
def test_the_double_click_files_are_as_cmd_needs_them(name):
    content = (INSTALL / name).read_bytes()
    assert content.isascii()
    assert content.count(b"\n") == content.count(b"\r\n") > 0
