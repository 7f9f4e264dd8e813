"""Files that behave as on Windows. There they really do; elsewhere the calls that Windows refuses are made to fail."""

import errno
import os
import stat
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest.mock import patch

from registry_surv import disk


@contextmanager
def _refusing(call, refuses, number):
    original = getattr(os, call)

    def refusing(*paths, **keys):
        if refuses(*paths, **keys):
            raise OSError(number, os.strerror(number), str(paths[0]))
        return original(*paths, **keys)

    with patch.object(os, call, refusing):
        yield


@contextmanager
def held(file):
    """As by a virus scanner: the file can be neither removed nor renamed, and nor can a folder above it."""
    with file.open("rb") as stream, ExitStack() as stack:

        def is_it(path, *_, dir_fd=None):
            return os.path.samestat(os.stat(path, dir_fd=dir_fd), os.fstat(stream.fileno()))

        if not disk.ON_WINDOWS:
            stack.enter_context(_refusing("unlink", is_it, errno.EBUSY))
            stack.enter_context(_refusing("replace", is_it, errno.EBUSY))
        # Wine, unlike Windows, renames such a folder.
        stack.enter_context(_refusing("replace", lambda path, _: Path(path) in file.parents, errno.EBUSY))
        yield


@contextmanager
def read_only_as_on_windows():
    """A read-only file can be neither removed nor replaced."""

    def is_read_only(path, dir_fd=None):
        try:
            return not os.stat(path, dir_fd=dir_fd).st_mode & stat.S_IWUSR
        except FileNotFoundError:
            return False

    with ExitStack() as stack:
        if not disk.ON_WINDOWS:
            stack.enter_context(_refusing("unlink", is_read_only, errno.EACCES))
            stack.enter_context(_refusing("replace", lambda _, target: is_read_only(target), errno.EACCES))
        yield
