"""The built add-in in pyOpenVBA's interpreter, joined to the real Python side.

The interpreter has no DLLs, no dialogs, no events and no links between workbooks, and no cell can call a
macro. `Excel` stands in for those, from Microsoft's documentation, and keeps a record of what was asked.
"""

import re
from pathlib import Path

from pyopenvba import ExcelFile, VBAModuleKind
from pyopenvba.apps.excel import ExcelApplication, _io
from pyopenvba.interpreter._objects import MemberSpec, VBAObject, method
from pyopenvba.interpreter._values import (
    EMPTY,
    MISSING,
    NULL,
    VBAArray,
    VBAErrorValue,
    VBAInt,
    error,
)

from qxl.hosts.excel.conversion import ERRORS
from qxl.intake.cells import CellError
from tests.hosts.excel import windows

RPC_SERVER_UNAVAILABLE = 462


def to_com(value):
    """As pywin32 reads a VARIANT."""
    if isinstance(value, VBAArray):
        if value.dimensions == 1:
            return tuple(map(to_com, value.items))
        rows = value.bounds[0][1] - value.bounds[0][0] + 1
        return tuple(tuple(map(to_com, value.items[row::rows])) for row in range(rows))
    if isinstance(value, VBAErrorValue):
        return windows.error(value.number)
    assert not isinstance(value, VBAObject), "no object of Excel's should reach Python"
    if isinstance(value, VBAInt):
        return int(value)
    return windows.MISSING if value is MISSING else None if value is EMPTY else value


def from_com(value):
    """As pywin32 writes one."""
    if isinstance(value, list) and isinstance(value[0], list):
        items = [from_com(cell) for column in zip(*value, strict=True) for cell in column]
        return VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=items)
    if isinstance(value, list):
        return VBAArray([(0, len(value) - 1)], items=list(map(from_com, value)))
    return VBAInt(value, "Long") if type(value) is int else NULL if value is None else value


def _whole_value2(area):
    """The interpreter stops at the last cell in use, where Excel gives every cell asked for."""
    rows, columns = (area.vba_get(side).vba_get("Count") for side in ("Rows", "Columns"))
    assert rows * columns < 100_000, "a whole column was read"
    cells = [area.vba_get("Cells", [r + 1, c + 1]).Value2() for c in range(columns) for r in range(rows)]
    return VBAArray([(1, rows), (1, columns)], items=cells) if len(cells) > 1 else cells[0]


class Python(VBAObject):
    """One life of the server's process."""

    def __init__(self, excel):
        self.excel, self.alive = excel, True

    @method
    def CallUDF(self, script=MISSING, fname=MISSING, args=MISSING):
        self.excel.calls.append(fname)
        self.excel.sent = to_com(args)
        self.excel.on_call(fname)
        self.Str("")
        try:
            return from_com(windows.com_server().CallUDF(script, fname, self.excel.sent))
        except Exception as failure:
            raise error(440, f"Unexpected Python Error: {failure!r}") from None

    @method
    def Str(self, obj=MISSING):
        if not self.alive:
            raise error(RPC_SERVER_UNAVAILABLE, "The remote server machine does not exist or is unavailable")
        return windows.com_server().Str(obj)


class Thing(VBAObject):
    """An object with these members. One that is a function is called."""

    def __init__(self, type_name="Object", **members):
        self.vba_type_name, self.members = type_name, {name.lower(): m for name, m in members.items()}

    def vba_get(self, name, args=(), named=None):
        found = self.members[name.lower()]
        return found(*args) if callable(found) else found

    def vba_set(self, name, value, *_, **__):
        self.members[name.lower()] = value


class Excel:
    def __init__(self, addin, monkeypatch):
        self.app = ExcelApplication()
        self.application, self.interpreter = self.app.application, self.app.interpreter
        self.monkeypatch = monkeypatch
        self.addin = Thing(
            "Workbook",
            Name="qxl.xlam",
            FullName=str(addin),
            IsAddin=True,
            Saved=True,
            FollowHyperlink=self._follow,
        )
        self.book = self.app.add_workbook()
        self.sheet = self.book.sheets_[0]
        self.caller = VBAErrorValue(2023)
        self.python = self.sent = None
        self.starts, self.dlls, self.calls, self.status, self.followed, self.described = (
            [],
            [],
            [],
            [],
            [],
            {},
        )
        self.choices, self.links, self.relinked, self.updated = [], [], [], []
        self.can_start = self.has_dll = self.menus_enabled = True
        self.in_dialog = self.date_1904 = self.needs_visible_addin = False
        self.calculate_before_save, self.calculation_state = True, 0
        self.on_call = self.on_wait = self.on_calculate = lambda *_: None
        self._stand_in()
        with ExcelFile(addin) as file:
            for module in file.vba_project().modules:
                if module.name != "Sheet2":
                    self._load(module)

    def _load(self, module):
        """A Declare becomes a call to the stand-in of its name. Event handlers are run by name."""
        source = re.sub(r"(?m)^ *Private Declare .*$", "", module.source).replace("WithEvents ", "")
        if module.name == "ThisWorkbook":
            self.app.add_module(source.replace('"ThisWorkbook"', '"Events"'), name="Events")
        else:
            kind = "standard" if module.kind is VBAModuleKind.standard else "class"
            self.app.add_module(source, name=module.name, kind=kind)

    # --- What a user does

    def range(self, address, sheet=None):
        return (sheet or self.sheet).vba_get("Range", [address])

    def write(self, address, rows, sheet=None):
        cells = [[EMPTY if cell is None else cell for cell in row] for row in rows]
        area = self.range(address, sheet).vba_get("Resize", [len(rows), len(rows[0])])
        area.vba_set("Value2", from_com(cells))
        return area

    def enter(self, address, name, *arguments, text=None):
        """Type a formula, in a fixed block if the address is of several cells, and calculate it."""
        self.caller = self.range(address)
        self.caller.vba_set("FormulaArray" if ":" in address else "Formula", text or f"={name}(1)")
        result = self.interpreter.run(name, list(arguments))
        self.event("App_AfterCalculate")
        return self.shown(result)

    def shown(self, value):
        cells = to_com(value)
        cells = cells if isinstance(cells, tuple) else [[cells]]
        return [
            [CellError(ERRORS[c - windows.error(0)]) if type(c) is int else c for c in row] for row in cells
        ]

    def values(self, sheet):
        return self.shown(sheet.vba_get("UsedRange").vba_get("Value2"))

    def press(self, button, *, tag="", answers=(), choices=()):
        """Gives the text of the last message box."""
        self.app.dialogs.clear()
        self.interpreter.answers[:] = [VBAInt(a, "Long") if type(a) is int else a for a in answers]
        self.choices[:] = [str(choice) if isinstance(choice, Path) else choice for choice in choices]
        before = self.settings
        macro = {"qxlTemplate": "QxlTemplate", "qxlCancel": "QxlCancel"}.get(button, "QxlPress")
        self.interpreter.run(macro, [Thing("IRibbonControl", ID=button, Tag=tag)])
        assert self.settings == before
        return self.app.dialogs[-1][1] if self.app.dialogs else None

    def event(self, name, *arguments):
        self.interpreter.run(name, list(arguments), module="Events")

    @property
    def settings(self):
        excel = self.application
        return (
            *(excel.calculation, excel.display_alerts, excel.screen_updating, excel.enable_events),
            *(excel.status_bar, self.calculate_before_save),
        )

    # --- What the interpreter lacks

    def _stand_in(self):
        application, workbook = type(self.application), type(self.book)
        add = self.stand_in
        add(application, "ThisWorkbook", lambda _: self.addin)
        add(application, "Caller", lambda _: self.caller)
        add(application, "Visible", lambda _: True)
        add(application, "EnableCancelKey", None, lambda _, value: None)
        add(application, "CalculationState", lambda _: self.calculation_state)
        add(application, "CalculateFull", lambda _: self.on_calculate() or self.application.Calculate())
        add(application, "StatusBar", None, lambda _, text: self._show_status(text))
        add(
            application,
            "CalculateBeforeSave",
            lambda _: self.calculate_before_save,
            lambda _, value: setattr(self, "calculate_before_save", value),
        )
        add(
            application, "CommandBars", lambda *_: Thing(Controls=lambda _: Thing(Enabled=self.menus_enabled))
        )
        add(application, "GetOpenFilename", lambda *_: self.choices.pop(0))
        add(application, "GetSaveAsFilename", lambda *_: self.choices.pop(0))
        add(application, "FileDialog", lambda *_: self._folder_picker())
        add(
            application,
            "MacroOptions",
            self._describe,
            names="Macro Description Category ArgumentDescriptions",
        )
        add(workbook, "Date1904", lambda book: self.date_1904 and book is self.book)
        add(workbook, "SaveCopyAs", lambda book, path: _io.save_workbook(book, Path(path)))
        add(workbook, "LinkSources", lambda *_: from_com(self.links) if self.links else EMPTY)
        add(workbook, "ChangeLink", lambda _, old, new, kind: self.relinked.append((old, new)))
        add(workbook, "UpdateLink", lambda _, link, kind: self._update(link))
        add(type(self.range("A1")), "Dirty", lambda _: self.on_calculate())
        add(
            type(self.range("A1")),
            "Value2",
            _whole_value2,
            type(self.range("A1"))._vba_members["value2"].setter,
        )
        add(type(self.range("A1").vba_get("EntireColumn")), "AutoFit", lambda _: None)
        books = type(self.application.workbooks_)
        add(books, "Add", lambda books, kind: books.Open(kind) if isinstance(kind, str) else books.Add(kind))
        functions = {
            "environ": lambda name: {"LOCALAPPDATA": "C:\\Users\\Zoé B\\AppData\\Local"}[name],
            "strptr": lambda text: text,
            "doevents": lambda: self.on_wait(),
            "loadlibraryw": lambda path: (
                self.dlls.append(path) or int(self.has_dll and "Scripts" not in path)
            ),
            "getactivewindow": lambda: 7,
            "findwindowa": lambda *_: 7 if self.in_dialog else 0,
            "activate": self._activate,
        }
        self.interpreter._intrinsics = self.interpreter._intrinsics | {
            name: lambda _, args, named, function=function: function(*args)
            for name, function in functions.items()
        }
        self.app.add_module(
            """
            Function XLPyDLLActivateAuto(result, commandLine, mode) As Long
                Dim outcome
                outcome = Activate(commandLine, mode)
                If IsObject(outcome(0)) Then Set result = outcome(0) Else result = outcome(0)
                XLPyDLLActivateAuto = outcome(1)
            End Function""",
            name="Dll",
        )

    def stand_in(self, owner, name, getter, setter=None, names=""):
        spec = MemberSpec(name, "method", getter, setter, parameters=tuple(names.split()), varargs=not names)
        self.monkeypatch.setitem(owner._vba_members, name.lower(), spec)

    def _activate(self, command, mode):
        if mode == -1:
            return VBAArray([(0, 1)], items=[EMPTY, 0])
        self.starts.append(command)
        if not self.can_start:
            return VBAArray([(0, 1)], items=["Python process exited.", -2147467259])
        self.python = Python(self)
        return VBAArray([(0, 1)], items=[self.python, 0])

    def _show_status(self, text):
        self.application.status_bar = text
        self.status.append(text)

    def _follow(self, address):
        self.followed.append(address)

    def _update(self, link):
        if not Path(link).exists():
            raise error(1004, "Method 'UpdateLink' of object '_Workbook' failed")
        self.updated.append(link)

    def _folder_picker(self):
        chosen = self.choices.pop(0)
        return Thing(Show=-1 if chosen else 0, SelectedItems=lambda _: chosen)

    def _describe(self, _, macro, description, category, arguments):
        if self.needs_visible_addin and self.addin.members["isaddin"]:
            raise error(1004, "Cannot edit a macro on a hidden workbook.")
        self.described[macro] = description, () if arguments is MISSING else to_com(arguments)
