"""The process that the add-in starts: `python -I -m qxl.hosts.excel.server CLSID`. It ends with Excel."""

import importlib
import logging
import os
import sys

from qxl.hosts.excel.log import start_log


def main(clsid: str) -> None:
    os.chdir(sys.prefix)  # Excel's folder is often a workbook's, where Windows would look for programs
    start_log()
    try:
        importlib.import_module("qxl.hosts.excel.declaring")
        importlib.import_module("xlwings.com_server").serve(clsid)
    except Exception:
        logging.getLogger("qxl").exception("The server stopped")
        raise


if __name__ == "__main__":
    main(sys.argv[1])
