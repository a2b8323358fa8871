"""The Basic module that gives each formula its name. It is there only while LibreOffice runs."""

from qxl_calc.installation import FOLDER
from qxl_calc.office import service

MODULE = "qxl_formulas"


def _standard_library():
    libraries = service("com.sun.star.script.ApplicationScriptLibraryContainer")
    if not libraries.hasByName("Standard"):
        libraries.createLibrary("Standard")
    libraries.loadLibrary("Standard")
    return libraries.getByName("Standard")


def write():
    remove()
    _standard_library().insertByName(MODULE, (FOLDER / "wrappers.bas").read_text(encoding="utf-8"))


def remove():
    library = _standard_library()
    if library.hasByName(MODULE):
        library.removeByName(MODULE)
