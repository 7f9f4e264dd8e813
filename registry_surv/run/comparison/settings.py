"""The differences between two manifests' settings and input files."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any

Difference = tuple[str, str | None, str | None]
"""What differs, with its old and new text; None where a run does not have it."""


def changed_settings(old: Any, new: Any, key: str = "") -> Iterator[Difference]:
    """Keys are dotted, as in analyses.by_site.breaks. Empty is the same as absent, as a later release's key is."""
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for name in dict.fromkeys([*old, *new]):
            yield from changed_settings(old.get(name), new.get(name), f"{key}.{name}" if key else name)
        shared = [name for name in old if name in new]
        if key == "exclusions" and shared != [name for name in new if name in old]:  # order decides what is counted
            yield key, ", ".join(old), ", ".join(new)
    elif old is None and new is False:  # a later release's switch, left off
        return
    elif old != new and _text(old) != _text(new):
        yield key, _text(old), _text(new)


def _text(value: Any) -> str | None:
    if value is None or value in ([], {}):
        return None
    if isinstance(value, list) and not any(isinstance(item, list | dict) for item in value):
        return ", ".join(_text(item) or "" for item in value)
    if isinstance(value, dict):
        value = {name: item for name, item in value.items() if _text(item) is not None}
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def changed_inputs(old: Sequence[Mapping[str, Any]], new: Sequence[Mapping[str, Any]]) -> Iterator[Difference]:
    """By role. A file that only moved has not changed. The rest are paired by name, and then in order."""
    for role in dict.fromkeys(record["role"] for record in [*old, *new]):
        before, after = _not_in(old, new, role), _not_in(new, old, role)
        shared = {name for name, _ in before} & {name for name, _ in after}
        before, after = (sorted(files, key=lambda file: (file[0] not in shared, file[0])) for files in (before, after))
        for index in range(max(len(before), len(after))):
            was, now = (files[index][1] if index < len(files) else None for files in (before, after))
            yield role, was, now


def _not_in(own: Sequence[Mapping[str, Any]], other: Sequence[Mapping[str, Any]], role: str) -> list[tuple[str, str]]:
    """The name and description of each file whose content the other run did not read."""
    known = {record["sha256"] for record in other if record["role"] == role}
    files = [record for record in own if record["role"] == role and record["sha256"] not in known]
    names = [PureWindowsPath(record["path"]).name for record in files]
    return [(name, f"{name} ({record['sha256'][:8]})") for name, record in zip(names, files, strict=True)]
