"""Starting and stopping the server."""

import json
import os
import secrets
import signal
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs
import uvicorn

from qxl.hosts.collector import collect_seldom
from qxl.hosts.server.guard import MOST_BYTES, Guard
from qxl.hosts.server.routes import application
from qxl.model.errors import InputError

_GRACE = 3  # seconds for which calls under way may finish, once the server is told to stop


class Server:
    """It holds its port from the start, so a call made before `run` waits and is not lost."""

    def __init__(self, port: int = 0, most_bytes: int = MOST_BYTES) -> None:
        try:
            self._socket = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise InputError(
                f"Port {port} cannot be used: {os.strerror(error.errno or 0)}. Choose another with --port."
            ) from error
        # Connections inherit this. Without it, each small answer waits 40 ms for an acknowledgement.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.port: int = self._socket.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self.token = secrets.token_urlsafe(32)
        config = uvicorn.Config(
            Guard(application(), self.token, self.port, most_bytes),
            log_level="critical",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=_GRACE,
        )
        self._uvicorn = uvicorn.Server(config)

    def run(self) -> None:
        with self._socket:
            self._uvicorn.run([self._socket])

    def stop(self, *_: object) -> None:
        self._uvicorn.should_exit = True

    def stop_on_signals(self) -> None:
        """uvicorn raises a signal again once it has stopped, which would leave the token's file behind."""
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), self.stop)

    @contextmanager
    def token_file(self, path: Path | None = None) -> Iterator[Path]:
        """The file is its user's alone from its first byte, and lasts as long as the server."""
        path = path or platformdirs.user_state_path("qxl", appauthor=False) / f"token-{self.port}"
        try:
            path.parent.mkdir(0o700, parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=path.parent) as private:
                draft = Path(private, "token")
                draft.touch(0o600)
                draft.write_text(self.token, encoding="ascii")
                draft.replace(path)
        except OSError as error:
            raise InputError(
                f"The token cannot be written to {path}: {error.strerror}. Give another --token-file."
            ) from error
        try:
            yield path
        finally:
            path.unlink(missing_ok=True)


def serve_parent() -> None:
    """Serve the program that started this one: it alone is told the token, and the server ends with it."""
    server = Server()
    collect_seldom()

    def wait_for_parent() -> None:
        while os.read(sys.stdin.fileno(), 1024):
            pass
        os._exit(0)

    if sys.platform == "win32":
        import scipy.linalg  # noqa: F401  # loading its DLL blocks while another thread reads standard input

    threading.Thread(target=wait_for_parent, daemon=True).start()
    print(json.dumps({"port": server.port, "token": server.token}), flush=True)
    server.run()
