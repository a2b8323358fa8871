"""A reader of one page, who tries each example in turn, in one folder."""

import datetime as dt
import doctest
import io
import json
import re
import shlex
from contextlib import redirect_stdout
from pathlib import Path
from unittest.mock import patch

import qxl
from qxl.formulas import arguments, inputs, registry
from qxl.intake.cells import CellError, Context
from qxl.reports.evaluation.parser import Call, Constant, Name, parse
from tests.manual.belongings import FILES, RANGES, policies
from tests.serving import serving

_LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


class Reader:
    def __init__(self, cli, need_calc, ranges=()):
        self.cli, self.need_calc, self.ranges = cli, need_calc, RANGES | dict(ranges)
        self.variables = {}

    def tries(self, example):
        assert example.kind != "unknown", "this is no formula, command, Python, CSV or output of a command"
        for name, write in FILES.items():
            is_read = re.search(rf"(?<!--out)(?<!>)[ \"']{re.escape(name)}(?![\w.-])", example.text)
            if is_read and not Path(name).exists():
                write(Path(name))
        if "recompute" in example.text:
            self.need_calc()
        getattr(self, f"_{example.kind}")(example.text, example.shown)

    def _csv(self, text, _):
        Path("shown.csv").write_text(text, encoding="utf-8")
        assert qxl.check_data("shown.csv").rows_left.iloc[-1] == len(text.splitlines()) - 1

    def _python(self, text, _):
        if text.startswith(">>>"):
            session, report = doctest.DocTestParser().get_doctest(text, {}, "", None, 0), []
            session.globs = self.variables
            doctest.DocTestRunner(verbose=False, optionflags=_LOOSELY).run(
                session, None, report.append, False
            )
            assert not report, "".join(report)
        elif text.startswith("@formula"):  # as if in a chapter, but kept out of the registry afterwards
            chapter = vars(arguments) | vars(inputs) | {"formula": registry.formula}
            with patch.dict(registry.FORMULAS), patch.dict(registry._NAMES):
                exec(text, chapter)
                assert chapter[re.search(r"def (\w+)", text)[1]](policies()) is not None
        else:
            with redirect_stdout(io.StringIO()):
                exec(text, self.variables)

    def _command(self, text, shown):
        words = shlex.split(re.sub(r"\b(python3?|py) install[/\\]run\.py", "qxl", text))
        printed = _answer_to(words) if words[0] == "curl" else self._pipeline(words)
        if shown:
            agree = doctest.OutputChecker().check_output(_rounded(shown), _rounded(printed), _LOOSELY)
            assert agree, f"it prints:\n{printed}"

    def _pipeline(self, words, piped=""):
        if words[-2:-1] == [">"]:
            Path(words[-1]).write_text(self._pipeline(words[:-2]), encoding="utf-8")
            return ""
        if "|" in words:
            bar = words.index("|")
            return self._pipeline(words[bar + 1 :], self._pipeline(words[:bar], piped))
        assert words[0] == "qxl", "only qxl's own commands can be run"
        run = self.cli(*words[1:], stdin=piped)
        assert run.code == (words[1] == "recompute" and "skipped." in run.out), run.err
        return run.out

    def _formula(self, text, shown):
        cells = self._value(parse(_for_the_parser(text.removeprefix("="))))
        values = [cell for row in cells[len(cells) > 1 :] for cell in row]
        assert not all(isinstance(cell, CellError) for cell in values), "it gives only errors"
        if shown:
            ((value,),) = cells
            assert f"{value:.{len(shown.partition('.')[2])}f}" == shown.replace(",", ""), f"it gives {value}"

    def _value(self, node):
        match node:
            case Constant(value):
                return value
            case Name("skipped"):
                return None
            case Name(name):
                assert name in self.ranges, f"{name} is not among the RANGES"
                return self.ranges[name]()
            case Call("-", (Constant(first), Constant(second))):
                return first - second
            case Call("DATE", parts):
                return (dt.date(*(int(part.value) for part in parts)) - dt.date(1899, 12, 30)).days
            case Call(name, given) if name in registry.FORMULAS:
                context = Context(workbook=True, folder=Path.cwd())
                return registry.FORMULAS[name].call([*map(self._value, given)], context=context).sheet_cells()
        raise AssertionError(f"{node} is not understood")


def _rounded(output):
    """The last digits of a number in full differ between machines."""
    return re.sub(r"\d+\.\d{11,}", lambda number: f"{float(number[0]):.10g}", output)


def _for_the_parser(formula):
    """Our workbooks have no percent signs and skip no argument, so their parser knows neither."""
    parts = formula.split('"')
    for place in range(0, len(parts), 2):
        part = re.sub(r"([\d.]+)%", r"\1e-2", parts[place])
        parts[place] = re.sub(r"(?<=[(,])\s*(?=,)", "skipped", part)
    return '"'.join(parts)


def _answer_to(curl):
    """From a server of the test's own, on a free port."""
    route = next(found[1] for word in curl if (found := re.fullmatch(r"http://127.0.0.1:\d+(/.*)", word)))
    with serving(Path("token").resolve()) as (_, client):
        status, answer = client.ask(route, curl[curl.index("-d") + 1] if "-d" in curl else None)
    assert status == 200, answer
    return json.dumps(answer, separators=(",", ":")) + "\n"
