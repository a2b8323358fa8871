"""What was written into the extension when it was built."""

import json
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[2]
_SETTINGS = json.loads((FOLDER / "settings.json").read_text(encoding="utf-8"))

COMMAND = _SETTINGS["command"]  # runs qxl
FORMULAS = _SETTINGS["formulas"]  # for each, its arguments: {"name": ..., "table": whether it can be one}
