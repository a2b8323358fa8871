"""`qxl serve`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from qxl.hosts.cli.app import app, tell


@app.command()
def serve(
    port: Annotated[int, typer.Option(min=0, max=65_535, help="0 takes any free port.")] = 8765,
    token_file: Annotated[
        Path | None, typer.Option(help="Where to write the token. By default, in your own folder for qxl.")
    ] = None,
    attached: Annotated[bool, typer.Option(hidden=True)] = False,  # how Calc's extension starts it
) -> None:
    """Serve the formulas over HTTP, to this user on this machine. Ctrl+C stops it."""
    from qxl.hosts.server.running import Server, serve_parent

    if attached:
        return serve_parent()
    server = Server(port)
    server.stop_on_signals()
    with server.token_file(token_file) as path:
        print(f"Serving on {server.url}\nThe token is in {path}", flush=True)
        server.run()
    tell("Stopped.")
    os._exit(0)  # Python would wait for a fit that is still running, and a thread cannot be stopped
