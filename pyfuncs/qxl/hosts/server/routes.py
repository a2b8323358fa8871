"""A route for each formula in the registry, and the few others."""

import json
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path
from typing import Any

import anyio.to_thread
import pandas as pd
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from qxl.formulas.answer import Answer, failure_cells
from qxl.formulas.declaration import Parameter
from qxl.formulas.journal import JOURNAL, Entry, as_failure
from qxl.formulas.registry import FORMULAS, Formula, find_formula
from qxl.hosts.server.guard import refusal
from qxl.hosts.server.wire import Call, Ranges, malformed, parsed, written
from qxl.intake.cells import Context
from qxl.model.errors import InputError
from qxl.reports.changes import Block, Cell, Outcome, State, compare, summary_text
from qxl.version import __version__

Endpoint = Callable[[Request], Awaitable[Response]]


def application() -> Starlette:
    ranges = Ranges()
    routes = [
        Route("/health", _fixed({"status": "ok", "version": __version__})),
        Route("/version", _fixed({"version": __version__})),
        Route("/formulas", _fixed({name: FORMULAS[name].summary for name in sorted(FORMULAS)})),
        Route("/ranges", _working(lambda body: _json({"range": ranges.keep(body)})), methods=["POST"]),
        Route("/changes", _working(_changes), methods=["POST"]),
    ]
    for name, formula in FORMULAS.items():
        routes += [
            Route(f"/formulas/{name}", _fixed(_description(formula))),
            Route(f"/formulas/{name}", _working(partial(_answer, formula, ranges)), methods=["POST"]),
        ]
    return Starlette(routes=routes, exception_handlers={HTTPException: _refused, ClientDisconnect: _refused})


def _fixed(content: object) -> Endpoint:
    async def endpoint(request: Request) -> Response:
        return JSONResponse(content)

    return endpoint


def _working(job: Callable[[bytes], Response]) -> Endpoint:
    """In a thread, so that a long fit holds up neither other requests nor the server's stop."""

    async def endpoint(request: Request) -> Response:
        return await anyio.to_thread.run_sync(job, await request.body(), abandon_on_cancel=True)

    return endpoint


async def _refused(request: Request, error: Exception) -> Response:
    if not isinstance(error, HTTPException):
        return refusal(400, "The request was cut short.")
    folder, _, name = request.url.path.rpartition("/")
    if error.status_code == 404 and folder == "/formulas":
        try:
            return refusal(404, f"The route is /formulas/{find_formula(name).name}.")
        except InputError as unknown:
            return refusal(404, str(unknown))
    return refusal(error.status_code, error.detail)


def _json(content: object, status: int = 200) -> Response:
    return Response(json.dumps(content, separators=(",", ":")), status, media_type="application/json")


def _description(formula: Formula) -> dict[str, Any]:
    def described(parameter: Parameter) -> dict[str, Any]:
        plain = isinstance(parameter.default, int | float | str)
        return {
            "name": parameter.name,
            "help": parameter.help,
            "required": parameter.required,
            "default": written(parameter.default, Context()) if plain else None,
            "choices": parameter.choices,
        }

    return {
        "name": formula.name,
        "description": formula.help,
        "arguments": list(map(described, formula.arguments)),
        "options": list(map(described, formula.options)),
    }


def _answer(formula: Formula, ranges: Ranges, body: bytes) -> Response:
    call = Call.read(body, ranges)
    asks_why = formula.name == "QXL_WHY"
    if asks_why and not (call.arguments or call.options):
        return _json({"cells": [[JOURNAL.explain()]], "notes": []})
    try:
        answer = formula.call(call.arguments, call.options, call.context)
        content, entry = _result(answer, call, ranges), Entry(formula.name, None, answer.notes)
    except Exception as error:
        failure = as_failure(error, formula.name)
        content = {**_cells(failure_cells(failure, formula.returns_table), call), "error": str(failure)}
        entry = Entry(formula.name, str(failure), ())
    if not asks_why:
        JOURNAL.record(None, entry)
    return _json({**content, "notes": entry.notes}, 200 if entry.reason is None else 422)


def _result(answer: Answer, call: Call, ranges: Ranges) -> dict[str, object]:
    is_table = isinstance(answer.value, pd.DataFrame) and answer.header
    if is_table and call.keep_above is not None and answer.value.size > call.keep_above:
        return {"range": ranges.keep_result(answer.value)}
    return _cells(answer.sheet_cells() if call.context.workbook else answer.cells(), call)


def _cells(rows: list[list[object]], call: Call) -> dict[str, object]:
    return {"cells": [[written(cell, call.context) for cell in row] for row in rows]}


def _changes(body: bytes) -> Response:
    """What moved in a workbook that is open in Calc, as the text that its menu shows."""
    fields = parsed(body)
    try:
        before, after = (
            State({Cell(*place): value for *place, value in fields[moment]}) for moment in ("before", "after")
        )
        after.names = {Cell(*place): name for *place, name in fields["names"]}
        after.blocks = [Block(Cell(*place), rows, columns) for *place, rows, columns in fields["blocks"]]
        outcome = Outcome(Path(fields["title"]), compare(before, after))
    except (KeyError, TypeError, ValueError):
        raise malformed("/changes takes title, before, after, names and blocks.") from None
    return _json({"text": summary_text([outcome]).rpartition("\n")[0]})
