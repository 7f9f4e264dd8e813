"""Where the files that ship with the package are."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).resolve().parent


def bundled(folder: Literal["config", "pipelines", "reference_tables"]) -> Path:
    """A shipped folder: inside the package in a wheel, beside it in a checkout."""
    installed = _PACKAGE / "bundled" / folder
    return installed if installed.is_dir() else _PACKAGE.parent / folder
