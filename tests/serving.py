"""A real `qxl serve` on a free port, and a client for it."""

import http.client
import json
import subprocess
import sys
from contextlib import contextmanager


class Client:
    def __init__(self, port, token):
        self.port, self.token = port, token
        self.connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)

    def ask(self, route, content=None, **headers):
        """The status and the answer. `content` that is not a dictionary is sent as it is."""
        headers = {"Authorization": f"Bearer {self.token}", **headers}
        body = json.dumps(content).encode() if isinstance(content, dict) else content
        sent = {name.replace("_", "-"): value for name, value in headers.items() if value is not None}
        self.connection.request("GET" if content is None else "POST", route, body, sent)
        response = self.connection.getresponse()
        return response.status, json.loads(response.read())

    def call(self, name, *arguments, **fields):
        return self.ask(f"/formulas/{name}", {"arguments": arguments, **fields})


@contextmanager
def serving(token_file, prelude=""):
    """The process, and a client. `prelude` is Python that it runs first."""
    start = f"{prelude}\nfrom qxl.hosts.cli import main; main()"
    words = [sys.executable, "-c", start, "serve", "--port", "0", "--token-file", token_file]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            port = int(process.stdout.readline().rpartition(":")[2])
            yield process, Client(port, token_file.read_text())
        finally:
            process.kill()
