"""The extension's own `qxl serve`. It starts when needed, and ends with LibreOffice."""

import http.client
import json
import shutil
import subprocess
import sys
from pathlib import Path

from qxl_calc.installation import COMMAND
from qxl_calc.office import Failure

_NO_WINDOW = 0x08000000 if sys.platform == "win32" else 0


class Unreachable(Failure):
    pass


class Forgotten(Failure):
    """The server no longer has a range that it was sent."""


class Client:
    def __init__(self):
        self._process = self._connection = self._token = None

    def start(self):
        if self._process is not None and self._process.poll() is None:
            return
        self._connection = None
        # An extension built on another machine names a Python that is not on this one.
        command = COMMAND if Path(COMMAND[0]).exists() else [shutil.which("qxl") or COMMAND[0]]
        try:
            self._process = subprocess.Popen(
                [*command, "serve", "--attached"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                cwd=Path(command[0]).parent,
                creationflags=_NO_WINDOW,
            )
        except OSError:
            raise Unreachable(
                "The Python of qxl is no longer where it was. Run `qxl install` again."
            ) from None

    def post(self, route, content):
        body = json.dumps(content, separators=(",", ":")).encode()
        # A second try finds a connection that had lapsed, and a third a server that had died.
        for attempt in range(3):
            self.start()
            try:
                status, answer = self._exchange(route, body)
                break
            except (OSError, ValueError, http.client.HTTPException):
                if self._connection is not None:
                    self._connection.close()
                if attempt or self._connection is None:
                    self._process.kill()
                    self._process.wait()
        else:
            raise Unreachable("The server of qxl stopped, or did not start. Run `qxl doctor`.")
        if status not in (200, 422):
            raise (Forgotten if status == 410 else Failure)(answer["error"])
        return answer

    def _exchange(self, route, body):
        if self._connection is None:
            greeting = json.loads(self._process.stdout.readline())
            self._connection = http.client.HTTPConnection("127.0.0.1", greeting["port"])
            self._token = greeting["token"]
        self._connection.request("POST", route, body, {"Authorization": f"Bearer {self._token}"})
        response = self._connection.getresponse()
        return response.status, json.loads(response.read())


SERVER = Client()
