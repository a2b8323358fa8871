"""Writing a file so that a failure, or a killed process, leaves the old one whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qxl.model.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a path beside `path` to write to, which takes its place in one step if all goes well."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".qxl-{secrets.token_hex(6)}.tmp"
    try:
        draft.touch(exist_ok=False)
        try:
            yield draft
            if target.is_file():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. "
            "Check that its folder exists, and close it if it is open."
        ) from error
