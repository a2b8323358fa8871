import subprocess
import sys

_CALL = """
import atexit, sys
atexit.register(lambda: print(*sys.modules))
from qxl.hosts.cli import main
main(["call", "CREDIBILITY", "364"])
"""


def test_a_call_imports_nothing_that_only_other_commands_need():
    done = subprocess.run([sys.executable, "-c", _CALL], capture_output=True, text=True, check=True)
    answer, *modules = done.stdout.split()
    assert answer.startswith("0.57995")
    assert not {"pydantic", "scipy", "xlsxwriter", "qxl.reports"} & set(modules)


def test_the_version_and_the_help_are_there_after_a_command(cli):
    cli("call", "CREDIBILITY", 364)
    assert cli("--version").code == cli("--help").code == cli("review", "--help").code == 0
