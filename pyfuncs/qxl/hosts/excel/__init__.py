"""Excel on Windows. A cell calls a VBA wrapper in `qxl.xlam`, and xlwings' COM server calls `udfs`.

`udfs`, `buttons` and `server` import pywin32. The rest runs on any system.
"""
