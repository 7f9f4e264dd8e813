"""Give a second core something to do while a library, outside Python's lock, keeps only one busy."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context


@contextmanager
def in_background(work: Callable[[], object]) -> Iterator[None]:
    """Do `work` beside the block. It is over when the block ends, and its error is raised if the block had none."""
    with ThreadPoolExecutor(1) as pool:
        done = pool.submit(copy_context().run, work)  # the context has the report's language and the run's log
        yield
        done.result()
