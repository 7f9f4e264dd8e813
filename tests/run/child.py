"""The real command in a process of its own, with something done to it at a chosen moment.

The processes fork from a server that has the libraries loaded, which spares each a second of imports.
"""

import ctypes
import logging
import multiprocessing
import os
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, limits and permissions")


@dataclass
class Child:
    process: multiprocessing.Process
    folder: Path

    def wait(self):
        self.process.join(240)
        if self.process.is_alive():
            self.process.kill()
            pytest.fail("the command did not end")
        self.status = self.process.exitcode
        self.out, self.err = ((self.folder / name).read_text(errors="replace") for name in ("out", "err"))
        return self

    def until_paused(self):
        _wait_for(self.folder / "paused", self.process.is_alive)
        return self

    def resume(self):
        (self.folder / "resume").touch()
        return self.wait()


def start(tmp_path, *arguments, at=None, do=None):
    """`at` is a line of the log, or an audit event with a part of its path. None is the start.

    `do` is the name of one of the actions below, and its arguments.
    """
    context = multiprocessing.get_context("forkserver" if os.name == "posix" else "spawn")
    if os.name == "posix":
        context.set_forkserver_preload(["tests.run.preload"])
    (tmp_path / "temp").mkdir(exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="child-", dir=tmp_path))
    process = context.Process(target=_main, args=(folder, list(map(str, arguments)), at, do))
    process.start()
    return Child(process, folder)


def command(tmp_path, *arguments, **fault):
    return start(tmp_path, *arguments, **fault).wait()


def _main(folder, arguments, at, do):
    from registry_surv.cli import main

    os.chdir(folder.parent)
    tempfile.tempdir = str(folder.parent / "temp")
    os.environ.pop("REGISTRY_SURV_TRACEBACK", None)
    for number, name in ((1, "out"), (2, "err")):
        os.dup2(os.open(folder / name, os.O_WRONLY | os.O_CREAT), number)
    waiting = [do] if do else []

    def act():
        if waiting:
            name, *values = waiting.pop()
            globals()[name](folder, *values)

    if at is None:
        act()
    elif isinstance(at, str):
        logging.getLogger("registry_surv").addFilter(lambda record: (record.getMessage() == at and act()) or True)
    else:
        sys.addaudithook(lambda event, details: event == at[0] and at[1] in str(details[0]) and act())
    sys.argv = ["registry-surv", *arguments]
    main()


def _wait_for(path, alive=lambda: True):
    deadline = time.monotonic() + 240
    while not path.exists():
        assert alive() and time.monotonic() < deadline, f"{path.name} never came"
        time.sleep(0.02)


def pause(folder):
    (folder / "paused").touch()
    _wait_for(folder / "resume")


def hang(folder):
    """Be a library that is interrupted, and then never returns."""
    try:
        pause(folder)
    finally:
        time.sleep(600)


def fill_disk(_, most_bytes):
    """From now on, the system refuses to let any file grow beyond this size."""
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))


def obey_permissions(_):
    """Root gives up the capabilities that let it write anywhere."""
    if os.getuid() == 0:
        header, no_capabilities = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
        assert ctypes.CDLL(None).capset(header, no_capabilities) == 0


def close_pipe(_):
    reader, writer = os.pipe()
    os.close(reader)
    os.dup2(writer, 1)
    os.dup2(writer, 2)


def use_encoding(_, encoding):
    sys.stdout.reconfigure(encoding=encoding, errors="strict")


def use_terminal(folder, terminal, action=None):
    """Have standard error on a terminal, with a bar from each stage's first moment. Then wait in the analysis."""
    from registry_surv import progress as stages
    from registry_surv.commands import progress
    from registry_surv.run import pipeline

    if terminal:
        os.dup2(os.open(terminal, os.O_WRONLY | os.O_NOCTTY), 2)
        sys.stderr = sys.__stderr__ = open(2, "w", encoding="utf-8", closefd=False)  # noqa: SIM115
    os.environ.update(TERM="xterm", COLUMNS="70")
    progress.FIRST_DRAWN, analyse = 0, pipeline.run_analysis

    def slowly(selection):
        for step in stages.track(range(10_000), 10_000, "10,000 replicates"):
            if step == 0:
                time.sleep(0.05)
            elif step == 1:
                stages.log.warning("Mind this")
                pause(folder)
        return fail(folder, "") if action == "fail" else analyse(selection)

    pipeline.run_analysis = slowly


def fail(_, text):
    raise ValueError(text)


def hold_database(folder, path, read_only):
    """Be an analyst, until told to stop."""
    import duckdb

    with duckdb.connect(path, read_only=read_only):
        pause(folder)
