"""Real LibreOffice for tests: workbooks to give it, and a way to run a script inside it."""

import json
import os
import subprocess
import textwrap

import pandas as pd
import xlsxwriter

from qxl.hosts.batch.headless import private_settings
from qxl.hosts.calc.office import office_environment
from qxl.reports.changes import read_state

_PROBE = {
    "META-INF/manifest.xml": """<manifest:manifest xmlns:manifest="http://openoffice.org/2001/manifest">
        <manifest:file-entry manifest:full-path="probe.components"
            manifest:media-type="application/vnd.sun.star.uno-components"/></manifest:manifest>""",
    "probe.components": """<components xmlns="http://openoffice.org/2010/uno-components">
        <component loader="com.sun.star.loader.Python" uri="probe.py">
        <implementation name="test.Probe"><service name="test.Probe"/></implementation>
        </component></components>""",
    "probe.py": """
import json, os, pathlib, threading, time, traceback, unohelper
from com.sun.star.task import XJobExecutor

class Probe(unohelper.Base, XJobExecutor):
    def __init__(self, context):
        self.desktop = context.ServiceManager.createInstance("com.sun.star.frame.Desktop")

    def trigger(self, _):
        folder = pathlib.Path(os.environ["PROBE"])
        names = {"seen": {}, "folder": folder, "desktop": self.desktop}
        try:
            exec((folder / "script.py").read_text(encoding="utf-8"), names)
        except BaseException:
            names["seen"]["fault"] = traceback.format_exc()
        (folder / "seen.json").write_text(json.dumps(names["seen"]))
        threading.Thread(target=self.leave).start()
        for document in list(self.desktop.Components):
            document.close(True)

    def leave(self):
        while not self.desktop.terminate():  # refused until its command line has been dealt with
            time.sleep(0.05)

g_ImplementationHelper = unohelper.ImplementationHelper()
g_ImplementationHelper.addImplementation(Probe, "test.Probe", ("test.Probe",))
""",
}


def inside_office(soffice, folder, script):
    """Run a script inside a LibreOffice whose profile is in `folder`. It gives the script's `seen`."""
    for name, text in {**{f"probe/probe/{n}": t for n, t in _PROBE.items()}, "script.py": script}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if name == "script.py" or not (folder / name).exists():
            (folder / name).write_text(textwrap.dedent(text), encoding="utf-8")
    bundled = f"-env:BUNDLED_EXTENSIONS={(folder / 'probe').as_uri()}"
    subprocess.run(
        [soffice, "--headless", "--norestore", *private_settings(folder), bundled, "service:test.Probe?run"],
        env=office_environment() | {"PROBE": os.fspath(folder)},
        capture_output=True,
        timeout=90,
    )
    seen = json.loads((folder / "seen.json").read_text())
    assert "fault" not in seen, seen["fault"]
    return seen


def workbook(path, cells, names=None, finish=None, options=None, **frames):
    """A workbook that qxl did not write. `cells` go on the sheet S, and each frame on a sheet of its own.

    A formula on a range is an array formula. No result is stored unless it is given as (formula, result).
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd", **(options or {})}) as book:
        sheet = book.add_worksheet("S")
        for place, content in cells.items():
            content, stored = content if isinstance(content, tuple) else (content, "")
            if ":" in place:
                sheet.write_array_formula(place, content, None, stored)
            elif str(content).startswith("="):
                sheet.write_formula(place, content, None, stored)
            else:
                sheet.write(place, content)
        for name, frame in frames.items():
            data = book.add_worksheet(name)
            for number, row in enumerate([frame.columns, *frame.astype(object).to_numpy()]):
                data.write_row(number, 0, [None if pd.isna(cell) else cell for cell in row])
        for name, reference in (names or {}).items():
            book.define_name(name, reference)
        if finish:
            finish(book)
    return path


def results(path, sheet="S"):
    """The stored result of each formula, by address."""
    return {cell.address: value for cell, value in read_state(path).values.items() if cell.sheet == sheet}
