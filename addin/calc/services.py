"""The one service of the extension. It runs in LibreOffice's own Python, which has no numpy."""

import unohelper
from com.sun.star.sheet import XFunctionAccess
from com.sun.star.task import XJob, XJobExecutor

from qxl_calc import batch, calling, menu, wrappers

NAME = "org.qxl.Calc"
COMMANDS = {"recompute": menu.recompute, "explain": menu.explain, "batch": batch.work}


class Service(unohelper.Base, XFunctionAccess, XJob, XJobExecutor):
    def __init__(self, context):
        pass

    def callFunction(self, name, arguments):
        """For the Basic wrappers."""
        return calling.cells_of(name, arguments)

    def execute(self, arguments):
        """For the events in Jobs.xcu."""
        environment = next(argument.Value for argument in arguments if argument.Name == "Environment")
        closing = any(item.Name == "EventName" and item.Value == "OnCloseApp" for item in environment)
        (wrappers.remove if closing else wrappers.write)()

    def trigger(self, command):
        """For the menu in Addons.xcu, and for `qxl recompute`."""
        COMMANDS[command]()


g_ImplementationHelper = unohelper.ImplementationHelper()
g_ImplementationHelper.addImplementation(Service, NAME, (NAME,))
