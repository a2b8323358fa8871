"""Where the text sources of the add-ins are: in the checkout, or inside the installed package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent


def addin_sources(host: str) -> Path:
    """`host` is `excel` or `calc`."""
    installed = _PACKAGE / "addin"
    return (installed if installed.is_dir() else _PACKAGE.parent.parent / "addin") / host
