import threading
from contextvars import ContextVar

import pytest

from registry_surv.background import in_background


def test_the_work_runs_beside_the_block_in_its_context_and_is_over_with_it():
    language, block_has_begun, seen = ContextVar("language"), threading.Event(), []
    language.set("de")
    with in_background(lambda: seen.append((block_has_begun.wait(60), language.get()))):
        block_has_begun.set()
    assert seen == [(True, "de")]


def test_the_works_error_is_raised_unless_the_block_has_its_own():
    with pytest.raises(ZeroDivisionError), in_background(lambda: 1 / 0):
        pass
    with pytest.raises(KeyError), in_background(lambda: 1 / 0):
        raise KeyError
