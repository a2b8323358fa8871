"""The VBA that is written from the registry: a function for each formula, and its descriptions."""

import re
import textwrap
from collections.abc import Iterable

from qxl.formulas.registry import Formula
from qxl.hosts.excel.calling import cell_arguments

LONGEST_DESCRIPTION = 255

# VBA's reserved words (MS-VBAL 3.3.5.2), and the names that a wrapper's body uses.
_TAKEN = """
abs addressof and any array as attribute boolean byref byte byval call case cbool cbyte ccur cdate cdbl cdec
cdecl cint circle clng clnglng clngptr close const csng cstr currency cvar cverr date debug decimal declare
defbool defbyte defcur defdate defdbl defdec defint deflng deflnglng deflngptr defobj defsng defstr defvar dim
do doevents double each else elseif empty end endif enum eqv erase event exit false fix for friend function
get global gosub goto if imp implements in input inputb int integer is lbound len lenb let like lineinput lock
long longlong longptr loop lset me mod new next not nothing null on open option optional or paramarray
preserve print private pset public put raiseevent redim rem resume return rset scale seek select set sgn
shared single spc static stop string sub tab then to true type typeof ubound unlock until variant wend while
with withevents write xor bridge
"""


def literal(text: str) -> str:
    """Any text as VBA in ASCII, since a module is kept in one code page."""
    pieces = []
    for plain, other in re.findall(r"([ -~]+)|([^ -~])", text):
        if plain:
            pieces.append('"' + plain.replace('"', '""') + '"')
        else:
            units = other.encode("utf-16-be", "surrogatepass")
            pieces += [f"ChrW({int.from_bytes(units[at : at + 2])})" for at in range(0, len(units), 2)]
    return " & ".join(pieces) or '""'


def functions_module(formulas: Iterable[Formula]) -> str:
    """Every argument is optional to VBA, so that a missing one gets a reason."""
    lines = ["Option Explicit"]
    for formula in formulas:
        taken = {*_TAKEN.split(), formula.name.lower()}
        names = [name + "_" * (name in taken) for name in cell_arguments(formula)]
        declared = ", ".join(f"Optional {name} As Variant" for name in names)
        call = f'Bridge.Answer("{formula.name}", {formula.returns_table}, Array({", ".join(names)}))'
        lines += [
            "",
            f"Public Function {formula.name}({declared}) As Variant",
            f"    {formula.name} = {call}",
            "End Function",
        ]
    return "\n".join(lines) + "\n"


def descriptions_module(formulas: Iterable[Formula]) -> str:
    """A procedure for each formula, since VBA limits the size of one."""
    calls, procedures = [], []
    for formula in formulas:
        calls.append(f"    Describe_{formula.name}")
        words = [
            f'Macro:="\'" & ThisWorkbook.Name & "\'!{formula.name}"',
            'Category:="qxl"',
            f"Description:={_description(formula.summary)}",
        ]
        if helps := [_description(text) for text in cell_arguments(formula).values()]:
            words.append(
                "ArgumentDescriptions:=Array( _\n            " + ", _\n            ".join(helps) + ")"
            )
        procedures += [
            "",
            f"Private Sub Describe_{formula.name}()",
            "    Application.MacroOptions " + ", _\n        ".join(words),
            "End Sub",
        ]
    head = ["Option Explicit", "Option Private Module", "", "Public Sub DescribeFormulas()"]
    return "\n".join([*head, *calls, "End Sub", *procedures]) + "\n"


def names_literal(formulas: Iterable[Formula]) -> str:
    """The names between bars, as in |KM_QX|SMR|, on lines that VBA accepts."""
    lines = textwrap.wrap(" ".join(formula.name for formula in formulas), 400)
    return '"|" & ' + " & _\n    ".join(literal(line.replace(" ", "|") + "|") for line in lines)


def _description(text: str) -> str:
    return literal(textwrap.shorten(text.replace("`", ""), LONGEST_DESCRIPTION, placeholder="..."))
