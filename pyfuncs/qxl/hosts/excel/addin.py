"""Building `qxl.xlam`: xlwings' blank add-in, with our modules and ribbon in place of its own.

None of xlwings' VBA is kept but the names of its DLL. It takes its settings from the active workbook, and
its public functions, `RunPython` among them, could be called from any workbook's cell.
"""

import importlib.metadata
import re
import tempfile
import zipfile
import zlib
from pathlib import Path
from xml.sax.saxutils import quoteattr

import pyopenvba  # type: ignore[import-untyped, unused-ignore]

from qxl.formulas.registry import FORMULAS
from qxl.hosts.addin_sources import addin_sources
from qxl.hosts.excel.places import ADDIN
from qxl.hosts.excel.wrappers import descriptions_module, functions_module, literal, names_literal
from qxl.model.errors import InputError
from qxl.reports.files import replacing
from qxl.reports.templates import TEMPLATES

RIBBON = "customUI/customUI.xml"
_RIBBON_OF_2007 = b"http://schemas.microsoft.com/office/2006/relationships/ui/extensibility"
_RIBBON_OF_2010 = b"http://schemas.microsoft.com/office/2007/relationships/ui/extensibility"


def blank_addin() -> Path:
    xlwings = importlib.metadata.distribution("xlwings")
    return Path(str(xlwings.locate_file("xlwings/quickstart_addin_ribbon.xlam")))


def dll_names() -> dict[str, str]:
    """xlwings' DLL for each width of Excel, "32" and "64", as its own VBA names them."""
    with pyopenvba.ExcelFile(blank_addin()) as blank:
        declared = re.findall(r'XLPyDLLActivateAuto Lib "(xlwings(32|64)[^"]+)"', blank.get_module("xlwings"))
    return {bits: name for name, bits in declared}


def modules(interpreter: str = "") -> dict[str, str]:
    """The VBA by file name. With no interpreter, the add-in uses the one that the installer makes."""
    formulas = [FORMULAS[name] for name in sorted(FORMULAS)]
    blanks = {f"DLL{bits}": literal(name) for bits, name in dll_names().items()}
    blanks |= {"INTERPRETER": literal(interpreter), "NAMES": names_literal(formulas)}
    sources = {
        path.name: re.sub(r'"\{\{(\w+)}}"', lambda found: blanks[found[1]], path.read_text("ascii"))
        for path in sorted(addin_sources("excel").iterdir())
        if path.suffix in (".bas", ".cls")
    }
    return sources | {
        "QxlFunctions.bas": functions_module(formulas),
        "QxlDescriptions.bas": descriptions_module(formulas),
    }


def ribbon() -> str:
    buttons = [
        f'<button id="qxlTemplate{place}" label={quoteattr(_label(name))} tag={quoteattr(name)} '
        f'supertip={quoteattr(template.description)} onAction="QxlTemplate"/>'
        for place, (name, template) in enumerate(TEMPLATES.items())
    ]
    source = (addin_sources("excel") / "ribbon.xml").read_text("utf-8")
    return source.replace("<!-- templates -->", "".join(buttons))


def _label(name: str) -> str:
    return re.sub(r"[-_]", " ", name).capitalize()


def build_addin(folder: Path, interpreter: str = "") -> Path:
    with tempfile.TemporaryDirectory() as scratch:
        coded = Path(scratch) / ADDIN
        _write_modules(coded, modules(interpreter))
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"The folder {folder} cannot be made: {error.strerror}. Choose another."
            ) from error
        with (
            replacing(folder / ADDIN) as draft,
            zipfile.ZipFile(coded) as old,
            zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as new,
        ):
            for name in old.namelist():
                content = ribbon().encode() if name == RIBBON else old.read(name)
                if name == "_rels/.rels":  # it must agree with the namespace of our ribbon
                    content = content.replace(_RIBBON_OF_2007, _RIBBON_OF_2010)
                new.writestr(name, content)
    return folder / ADDIN


def _write_modules(path: Path, sources: dict[str, str]) -> None:
    with pyopenvba.ExcelFile(blank_addin()) as addin:
        project = addin.vba_project()
        for name in ("xlwings", "Dictionary", "RibbonMyAddin"):
            project.delete_module(name)
        addin.remove_reference("MSForms")
        for file, source in sources.items():
            name, text = Path(file).stem, source.replace("\n", "\r\n")
            if name == "ThisWorkbook":
                addin.set_module(name, text)
            elif file.endswith(".cls"):
                project.add_module(
                    name, pyopenvba.synthesize_class_header(name) + text, kind=pyopenvba.VBAModuleKind.other
                )
            else:
                project.add_module(name, text, kind=pyopenvba.VBAModuleKind.standard)
        addin.save(path)


def is_current(path: Path, interpreter: str) -> bool:
    """Whether this add-in has the VBA and the ribbon that would be built now.

    VBA's editor changes the case of names, as when the add-in is opened there to be signed.
    """
    try:
        with pyopenvba.ExcelFile(path) as addin, zipfile.ZipFile(path) as package:
            return package.read(RIBBON) == ribbon().encode() and all(
                addin.get_module(Path(file).stem).replace("\r\n", "\n").lower().endswith(source.lower())
                for file, source in modules(interpreter).items()
            )
    except (pyopenvba.PyOpenVBAError, zipfile.BadZipFile, zlib.error, KeyError, OSError):
        return False
