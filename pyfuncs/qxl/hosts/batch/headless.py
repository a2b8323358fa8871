"""A Calc of our own, with no window and a private profile. The user's LibreOffice never hears of it."""

import json
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from qxl.hosts.batch.spreadsheet import Unavailable, too_slow
from qxl.hosts.calc.extension import extension_files
from qxl.hosts.calc.office import office_environment
from qxl.model.errors import InputError

_START = 120  # seconds
_SETTINGS = {
    "Common/Security/Scripting": {"MacroSecurityLevel": "3"},
    "Common/Misc": {"UseOpenCL": "false"},
    "Calc/Filter/Import/VBA": {"Load": "false", "Executable": "false"},
    "Calc/Formula/Load": {"OOXMLRecalcMode": "1", "ODFRecalcMode": "1"},  # not on loading: once is enough
}


def private_settings(folder: Path) -> list[str]:
    """The arguments that keep all that LibreOffice remembers in this folder."""
    return [
        f"-env:UserInstallation={(folder / 'profile').as_uri()}",
        f"-env:UNO_SHARED_PACKAGES_CACHE={(folder / 'shared').as_uri()}",
    ]


class Headless:
    def __init__(self, office: Path) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="qxl-calc-"))
        self._process: subprocess.Popen[bytes] | None = None
        self._link: socket.socket | None = None
        try:
            self._start(office)
        except BaseException:
            self.close()
            raise

    def _start(self, office: Path) -> None:
        # As a bundled extension it is registered at start-up, with no call of unopkg.
        files = {f"bundled/qxl/{name}": text for name, text in extension_files().items()}
        for name, text in {**files, "profile/user/registrymodifications.xcu": _profile()}.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_text(text, encoding="utf-8")
        with socket.create_server(("127.0.0.1", 0)) as listener:
            token = secrets.token_urlsafe(32)
            meeting = {"port": listener.getsockname()[1], "token": token, "folder": str(self.folder)}
            own = {"QXL_BATCH": json.dumps(meeting), **dict.fromkeys(("TMPDIR", "TMP"), str(self.folder))}
            try:
                self._process = subprocess.Popen(
                    [
                        office,
                        *("--headless", "--norestore", "--nolockcheck", *private_settings(self.folder)),
                        f"-env:BUNDLED_EXTENSIONS={(self.folder / 'bundled').as_uri()}",
                        "service:org.qxl.Calc?batch",
                    ],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env=office_environment() | own,
                    start_new_session=True,
                )
            except OSError as error:
                raise Unavailable(
                    f"{office} cannot be run: {error.strerror}. Reinstall LibreOffice."
                ) from error
            listener.settimeout(0.2)
            deadline = time.monotonic() + _START
            while self._process.poll() is None and time.monotonic() < deadline:
                with suppress(OSError, ValueError):
                    self._link, _ = listener.accept()
                    self._link.settimeout(5)
                    self._lines = self._link.makefile("rb")
                    if json.loads(self._lines.readline(200)) == {"token": token}:
                        return
        raise Unavailable(
            "LibreOffice did not start with the qxl extension. Check that it opens, and has its Python: "
            "on Debian or Ubuntu, the package python3-uno."
        )

    def ask(self, job: dict[str, Any], seconds: float) -> dict[str, Any]:
        """After an `InputError`, this Calc is of no more use."""
        assert self._link is not None
        try:
            self._link.settimeout(seconds)
            self._link.sendall(json.dumps(job).encode() + b"\n")
            return json.loads(self._lines.readline())
        except TimeoutError:
            raise too_slow(seconds) from None
        except (OSError, ValueError):
            raise InputError(
                "Calc stopped while working on it. Open it yourself, and save it again."
            ) from None

    def close(self) -> None:
        if self._process is not None:
            if sys.platform == "win32":
                subprocess.run(["taskkill", "/F", "/T", "/PID", str(self._process.pid)], capture_output=True)
            else:
                with suppress(OSError):
                    os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
        if self._link is not None:
            self._lines.close()
            self._link.close()
        shutil.rmtree(self.folder, ignore_errors=True)


def _profile() -> str:
    items = "".join(
        f'<item oor:path="/org.openoffice.Office.{path}">'
        f'<prop oor:name="{name}" oor:op="fuse"><value>{value}</value></prop></item>\n'
        for path, settings in _SETTINGS.items()
        for name, value in settings.items()
    )
    return f'<oor:items xmlns:oor="http://openoffice.org/2001/registry">\n{items}</oor:items>\n'
