"""Works out the text of a cell's formula, so that the result stored beside it is that formula's own.

It knows our formulas, and as much of plain Excel as our workbooks put on top of them.
"""
