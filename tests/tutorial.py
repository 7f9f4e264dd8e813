"""Follows docs/tutorial.md as its reader does: types its commands, and edits the pipeline file as it says."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

PAGE = Path(__file__).resolve().parents[1] / "docs" / "tutorial.md"


def follow_tutorial(folder):
    """For each quoted output, its lines and all that the command before it printed."""
    pipeline, printed, quotes = folder / "survival.yaml", None, []
    for language, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", PAGE.read_text(encoding="utf-8")):
        if language == "sh":
            printed = type_in(block, folder)
        elif language == "yaml":
            pipeline.write_text(with_section(pipeline.read_text(encoding="utf-8"), block), encoding="utf-8")
        else:
            quotes.append((block.splitlines(), printed))
    return quotes


def type_in(command, folder):
    program, *words = shlex.split(command)
    assert program == "registry-surv"
    typed = [sys.executable, "-m", "registry_surv", *words]
    done = subprocess.run(typed, cwd=folder, capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stderr) == (0, ""), f"{command}{done.stderr}"
    return done.stdout.replace("\\", "/")


def with_section(text, section):
    name = section.partition(":")[0]
    replaced, found = re.subn(rf"(?m)^{name}:.*\n(?: .*\n)*", lambda _: section, text)
    return replaced if found else f"{text}\n{section}"
