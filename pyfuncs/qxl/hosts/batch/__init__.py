"""Recomputing workbooks in a real spreadsheet.

for outcome in recompute([Path("pricing")], out=Path("recomputed")):
    print(outcome.path, outcome.verdict)
"""

from qxl.hosts.batch.run import PATIENCE, recompute

__all__ = ["PATIENCE", "recompute"]
