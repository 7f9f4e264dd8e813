"""The progress bar, on a pseudo-terminal: it is there while the work goes on, and nowhere afterwards."""

import os
import re
import select
import signal
from contextlib import contextmanager, nullcontext

import pytest

from registry_surv import progress
from registry_surv.commands.progress import _described
from registry_surv.run.machine import Machine
from registry_surv.run.pipeline import Job, run_job
from tests.run.child import posix, start
from tests.run.small_runs import BY_SITE, cohort, write

BAR = re.compile(r"\d%, about \d+ (minutes|hours) left \(10,000 replicates\)")
ANY_BAR = re.compile(r" left| so far|\r|\x1b")


class Terminal:
    def __init__(self):
        self._reader, self._writer = os.openpty()
        self.name, self._received = os.ttyname(self._writer), b""

    @property
    def text(self):
        return self._received.decode(errors="replace")

    def read(self, seconds):
        if found := select.select([self._reader], [], [], seconds)[0]:
            self._received += os.read(self._reader, 1 << 16)
        return bool(found)

    def screen(self):
        """The lines as they are left standing: a carriage return goes back, and what follows writes over."""
        while self.read(0):
            pass
        lines = []
        for written in re.sub(r"\x1b\[[\d;]*m", "", self.text).split("\n"):
            line = ""
            for part in written.split("\r"):
                assert len(part) < 70 or not ANY_BAR.search(part)
                line = part + line[len(part) :]
            lines.append(line.rstrip())
        return lines

    def close(self):
        os.close(self._reader)
        os.close(self._writer)


@pytest.fixture
def terminal():
    opened = Terminal()
    yield opened
    opened.close()


@contextmanager
def paused_run(tmp_path, terminal, *options, action=None):
    pipeline = write(tmp_path, cohort(a=(10, 2)))
    child = start(tmp_path, "run", pipeline, "--out", "run", *options, do=("use_terminal", terminal, action))
    try:
        yield child.until_paused()
    finally:
        child.process.kill()


@posix
@pytest.mark.parametrize(
    ("ending", "status", "last"),
    [("finish", 0, "Finished"), ("fail", 70, "Please report this."), ("interrupt", 130, "Error: Stopped by SIGINT.")],
)
def test_the_bar_gives_the_time_left_and_leaves_the_terminal_clean(tmp_path, terminal, ending, status, last):
    with paused_run(tmp_path, terminal.name, action=ending) as child:
        while not BAR.search(terminal.screen()[-1]):
            assert terminal.read(60) and child.process.is_alive()
        os.kill(child.process.pid, signal.SIGINT) if ending == "interrupt" else (child.folder / "resume").touch()
        while child.process.is_alive():
            terminal.read(0.05)
        assert child.wait().status == status
    screen = terminal.screen()
    assert screen[:3] == ["Reading and validating", "Estimating sites", "Warning: Mind this"]
    assert screen[-2].startswith(last) and screen[-1] == "" and not ANY_BAR.search("".join(screen))
    assert "\x1b[?25l" not in terminal.text  # which would hide the cursor
    assert not ANY_BAR.search(child.out + ((tmp_path / "run" / "run.log").read_text() if status == 0 else ""))


@posix
@pytest.mark.parametrize("options", [None, ["--quiet"], ["--log-format", "json"]], ids=str)
def test_a_file_a_quiet_run_and_a_json_log_get_no_bar(tmp_path, terminal, options):
    with paused_run(tmp_path, options and terminal.name, *options or []) as child:
        child.process.join(0.5)  # time for a bar to be drawn
        assert child.resume().status == 0
    terminal.screen()
    assert not ANY_BAR.search(terminal.text.replace("\r\n", "\n") + child.err + child.out)
    assert ("Mind this" in terminal.text + child.err) == (options != ["--quiet"])


def test_the_time_left_follows_the_pace_and_is_dropped_when_it_has_passed(monkeypatch):
    now, seen = [0.0], []
    monkeypatch.setattr(progress, "monotonic", lambda: now[0])
    monkeypatch.setattr(
        progress, "display", progress.ContextVar("display", default=lambda its: nullcontext(seen.append(its)))
    )
    with progress.stage("Reading"):
        step_done = progress.in_steps(1, 3)
        assert _described(seen[0], 9) == (None, "9 seconds so far")
        now[0] = 100
        step_done()
    assert _described(seen[0], 100) == (0.25, "25%, about 5 minutes left")
    assert _described(seen[0], 380) == (0.95, "95%, about 20 seconds left")
    assert _described(seen[0], 420) == (None, "7 minutes so far")


def test_reading_the_split_and_the_report_each_have_a_pace(tmp_path, monkeypatch):
    stages, works = [], set()

    @contextmanager
    def watch(progress):
        yield
        stages.append(progress.estimate is not None)

    look = progress._Watch.look
    monkeypatch.setattr(progress._Watch, "look", lambda self: (look(self), works.add(self.progress.estimate.work)))
    monkeypatch.setattr(progress, "display", progress.ContextVar("display", default=watch))
    monkeypatch.setattr("registry_surv.lexis.split._MOST_BYTES_IN_A_BATCH", 3000)
    pipeline = write(tmp_path, cohort(a=(10, 2)), BY_SITE, report={"formats": "xlsx"})
    run_job(Job.from_file(pipeline, None, Machine()), tmp_path / "run")
    assert stages == [True] * 4 and "2 batches of patients" in works
