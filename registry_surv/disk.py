"""Files that another program holds or that are read-only, names that Windows cannot take, and faults of the disk."""

import errno
import os
import re
import shutil
import stat
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from registry_surv.errors import MachineError
from registry_surv.journal import log

T = TypeVar("T")

ON_WINDOWS = os.name == "nt"
PATIENCE = 30.0
"""The seconds for which a held file is tried again. A virus scanner holds each new file while it reads it."""
_UNANNOUNCED = 2.0
_LONGEST_ON_WINDOWS = 259
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_DEVICE = re.compile(r"(?is)(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\..*)?")


def is_held(error: Exception) -> bool:
    """Whether another program may have the file open. Windows mostly reports that as a lack of permission."""
    number = getattr(error, "errno", None)
    return number in (errno.EBUSY, errno.ETXTBSY) or (ON_WINDOWS and number in (errno.EACCES, errno.ENOTEMPTY))


def patiently(action: Callable[[], T], path: Path, *, wait: bool = True) -> T:
    """Do something to a file or a folder, and try again while another program holds it."""
    started, pause, announced = time.monotonic(), 0.02, False
    while True:
        try:
            return action()
        except OSError as error:
            waited = time.monotonic() - started
            if not (wait and is_held(error) and waited < PATIENCE):
                raise
        if waited > _UNANNOUNCED and not announced:
            log.info("Waiting for another program to close %s", path)
            announced = True
        time.sleep(pause)
        pause = min(2 * pause, 1.0)


def _even_if_read_only(action: Callable[[], object], path: Path) -> None:
    """Windows neither removes nor replaces a read-only file."""
    try:
        action()
    except PermissionError:
        if path.is_symlink() or not path.exists() or path.stat().st_mode & stat.S_IWUSR:
            raise
        path.chmod(path.stat().st_mode | stat.S_IWUSR)
        action()


def move(path: Path, target: Path, *, wait: bool = True) -> None:
    """Rename a file or a folder. A file takes the place of any at `target`."""
    patiently(lambda: _even_if_read_only(lambda: path.replace(target), target), path, wait=wait)


def remove_file(path: Path) -> None:
    patiently(lambda: _even_if_read_only(lambda: path.unlink(missing_ok=True), path), path)


def remove_folder(folder: Path, *, wait: bool = True) -> bool:
    """Remove as much of a folder as can be. Returns whether it has gone."""

    def attempt() -> None:
        errors: list[OSError] = []

        def try_again(function: Callable[..., Any], name: str, failure: Any) -> None:
            try:
                if function not in (os.unlink, os.rmdir):
                    raise failure[1]
                _even_if_read_only(lambda: function(name), Path(name))
            except OSError as error:
                errors.append(error)

        shutil.rmtree(folder, onerror=try_again)
        if errors and os.path.lexists(folder):
            raise errors[0]

    with suppress(OSError):
        patiently(attempt, folder, wait=wait)
    return not os.path.lexists(folder)


def why_windows_refuses(name: str) -> str | None:
    """Why Windows cannot give a file or a folder this name, if it cannot."""
    if device := _DEVICE.fullmatch(name):
        return f"Windows keeps the name '{device[1]}' for a device"
    if character := re.search(r'[<>:"|?*\x00-\x1f]', name):
        return f"Windows allows no {character[0]!r} in a name"
    return "Windows drops a dot or a space at the end of a name" if name.endswith((".", " ")) and name != ".." else None


def is_full(error: Exception) -> bool:
    return _reason(error) in map(os.strerror, _FULL) or "not enough space on the disk" in str(error)


def _reason(error: Exception) -> str:
    """The system's own words. The rest of a library's message could quote a patient's values."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror.rstrip(".")
    reasons = (os.strerror(number) for number in errno.errorcode)
    return max((reason for reason in reasons if reason in str(error)), key=len, default="the system refused")


def cannot(action: str, error: Exception, path: Path | None = None) -> MachineError:
    """As in cannot("write", error, folder). The file that the error names, if any, is named in place of `path`."""
    named = getattr(error, "filename2", None) or getattr(error, "filename", None)
    file = Path(named) if isinstance(named, str | Path) else path
    place, advice = f" {file}" if file else "", "Check the free space and the permissions."
    if getattr(error, "errno", None) == errno.ENAMETOOLONG or (
        ON_WINDOWS and file and isinstance(error, FileNotFoundError) and len(str(file.absolute())) > _LONGEST_ON_WINDOWS
    ):
        return MachineError(f"Cannot {action}{place}: the path is too long. Choose a shorter folder or name.")
    if is_held(error):
        advice = "Close any program that has it open, and check the permissions."
    elif action == "read":
        advice = "Check the permissions, and that its disk can be reached."
    elif file and path and path == temporary_folder() and file.is_relative_to(path):
        place, advice = f" in the temporary folder {path}", f"{advice} The variable TMPDIR can name another folder."
    return MachineError(f"Cannot {action}{place}: {_reason(error)}. {advice}")


def temporary_folder() -> Path:
    return Path(tempfile.gettempdir())


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    """Name the folder in a fault of the disk, since a full disk's error names no file."""
    try:
        yield
    except OSError as error:
        raise cannot("write", error, folder) from None
