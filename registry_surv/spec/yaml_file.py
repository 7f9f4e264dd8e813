"""YAML text to plain values, with the line of every key, parameters filled in, and limits on size."""

import codecs
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from registry_surv.errors import PipelineError, suggest
from registry_surv.resources import bundled
from registry_surv.spec.base import WINDOWS_PATH_ADVICE
from registry_surv.spec.problems import KeyPath, Origin, Problem

MOST_BYTES = 1_000_000
MOST_DEPTH = 20
MOST_VALUES = 100_000  # counted after aliases are expanded

# Braces would end a {flow: mapping}, so a ${parameter} crosses the YAML parser between two private characters.
_OPEN, _CLOSE = "\ue000", "\ue001"
_WRITTEN = re.compile(r"\$\{ *(\w+) *(?:([+-]) *(\d{1,9}) *)?\}")
_MARKED = re.compile(rf"{_OPEN}(\w+)([+-]\d+)?{_CLOSE}")
_WHOLE = re.compile(r"[+-]?(0|[1-9]\d{0,17})", re.ASCII)
_DECIMAL = re.compile(r"[+-]?(((0|[1-9]\d*)\.\d*|\.\d+)(e[+-]?\d+)?|\de-\d+)", re.ASCII | re.IGNORECASE)
_BARE_COLOUR = re.compile(r"(?m)^[^#\n]*[{\[][^#\n]*(?<![\"'])(#[0-9a-fA-F]{6})\b")
_ADVICE = {
    "escape": WINDOWS_PATH_ADVICE,
    "\\t": "Indent with spaces.",
    "mapping values": "Check the indents, and put text that holds a colon in quotes.",
}
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


def plain_value(text: str) -> Any:
    """The value of unquoted text. Unlike in YAML 1.1, `no`, `010` and `1:30` stay text, since they may be codes."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    return int(text) if _WHOLE.fullmatch(text) else float(text) if _DECIMAL.fullmatch(text) else text


@dataclass
class YamlDocument:
    origin: Origin
    content: dict[str, Any] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)


def read_yaml(path: Path, overrides: Mapping[str, Any] | None = None) -> YamlDocument:
    """Read a mapping. `overrides` replace its `parameters`. Mistakes that leave it readable are collected."""
    document = YamlDocument(Origin(str(path)))
    text = _read_text(path)
    root = _compose_shipped(text) if path.parent == bundled("config") else _compose(text, document.origin)
    reader = _NodeReader(document)
    section = next((value for key, value in root.value if key.value == "parameters"), None)
    declared = reader.value(section, ("parameters",)) if section else None
    reader.parameters = declared if isinstance(declared, dict) else {}
    for name, value in (overrides or {}).items():
        if name not in reader.parameters:
            hint = suggest(name, reader.parameters) if reader.parameters else "Declare it under 'parameters'."
            raise PipelineError(f"{path} has no parameter '{name}' to set. {hint}")
        reader.parameters[name] = value
    document.content = reader.value(root, ())
    if reader.parameters:
        document.content["parameters"] = reader.parameters
    return document


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise PipelineError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > MOST_BYTES:
        raise PipelineError(f"{path} is larger than {MOST_BYTES:,} bytes, the limit for a YAML file.")
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise PipelineError(f"{path}, line {line}: this is not UTF-8 text. Save the file as UTF-8.") from None
    if "\0" in text:
        raise PipelineError(f"{path} is not UTF-8 text. Save the file as UTF-8.")
    # Editors leave these behind, and YAML gives them no meaning that a user could intend.
    text = re.sub(r"\r\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")
    text = re.sub(r"(?m)(?<![ \t])[ \t]+$", "", text)
    text = unicodedata.normalize("NFC", text)  # as the data are, so that an accented code equals itself
    return _WRITTEN.sub(lambda found: _OPEN + "".join(part or "" for part in found.groups()) + _CLOSE, text)


def _compose_shipped(text: str) -> yaml.MappingNode:
    """Parse one of our own files with the fast C parser, which deep nesting in a user's file could crash."""
    root = yaml.compose(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    assert isinstance(root, yaml.MappingNode)
    return root


def _compose(text: str, origin: Origin) -> yaml.MappingNode:
    try:
        depth = 0
        for event in yaml.parse(text, yaml.SafeLoader):
            # YAML would drop the first word of Stata's `!missing(stage)` as a tag, and leave no condition at all.
            if (getattr(event, "tag", None) or "").startswith("!"):
                advice = "a value cannot start with '!'. In a condition, write 'not'; put other text in quotes"
                origin.refuse([Problem((), advice, event.start_mark.line + 1 if event.start_mark else None)])
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > MOST_DEPTH:
                raise PipelineError(f"{origin.name} is nested more than {MOST_DEPTH} deep, which is the limit.")
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        if colour := _BARE_COLOUR.search(text):
            advice = f'# starts a comment, so put the colour in quotes: "{colour[1]}"'
            origin.refuse([Problem((), advice, text.count("\n", 0, colour.start()) + 1)])
        line = error.problem_mark.line + 1 if error.problem_mark else None
        context = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
        said = f"{error.problem} {error.context}"
        advice = next(
            (text for sign, text in _ADVICE.items() if sign in said), "Check the indents, brackets and quotes."
        )
        origin.refuse([Problem((), f"not valid YAML: {error.problem}{context}. {advice}", line)])
    except yaml.YAMLError:
        raise PipelineError(f"{origin.name} holds control characters, so it is not a YAML file.") from None
    if not isinstance(root, yaml.MappingNode):
        raise PipelineError(f"{origin.name} must hold keys with values, such as 'patients:' and 'analyses:'.")
    return root


class _NodeReader:
    def __init__(self, document: YamlDocument) -> None:
        self.document = document
        self.parameters: dict[str, Any] = {}
        self.values_read = 0

    def value(self, node: yaml.Node, place: KeyPath, depth: int = 0) -> Any:
        self.values_read += 1
        if self.values_read > MOST_VALUES or depth > MOST_DEPTH:
            raise PipelineError(
                f"With its aliases expanded, {self.document.origin.name} passes the limit of "
                f"{MOST_VALUES:,} values or {MOST_DEPTH} levels."
            )
        self.document.origin.lines.setdefault(place, node.start_mark.line + 1)
        if isinstance(node, yaml.ScalarNode):
            return self._scalar(node, place)
        if isinstance(node, yaml.SequenceNode):
            return [self.value(item, (*place, index), depth + 1) for index, item in enumerate(node.value)]
        return self._mapping(node, place, depth)

    def _mapping(self, node: yaml.Node, place: KeyPath, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        lines = self.document.origin.lines
        for key_node, value_node in node.value:
            line = key_node.start_mark.line + 1
            key = self._filled(key_node, place) if isinstance(key_node, yaml.ScalarNode) else None
            if key is None:
                self._note(place, "a key must be plain text", line)
            elif key == "<<":
                merged = self.value(value_node, place, depth + 1)
                for mapping in merged if isinstance(merged, list) else [merged]:
                    if isinstance(mapping, dict):
                        inherited = mapping | inherited
                    else:
                        self._note(place, "'<<' merges mappings only", line)
            elif key in own:
                self._note(place, f"the key '{key}' is repeated; it is first on line {lines[(*place, key)]}", line)
            else:
                lines[(*place, key)] = line
                own[key] = self.value(value_node, (*place, key), depth + 1)
        return inherited | own

    def _scalar(self, node: yaml.ScalarNode, place: KeyPath) -> Any:
        text = self._filled(node, place)
        whole = _MARKED.fullmatch(node.value)
        if whole and not whole[2] and not node.style and whole[1] in self.parameters:
            return self.parameters[whole[1]]
        return text if node.style else plain_value(text)

    def _filled(self, node: yaml.ScalarNode, place: KeyPath) -> str:
        def fill(found: re.Match[str]) -> str:
            name, offset = found.groups()
            value, line = self.parameters.get(name), node.start_mark.line + 1
            if place[:1] == ("parameters",):
                self._note(place, "a parameter cannot use another parameter", line)
            elif name not in self.parameters:
                hint = suggest(name, self.parameters) if self.parameters else "Declare it under 'parameters'."
                self._note(place, f"there is no parameter '{name}'. {hint}", line)
            elif value is None:
                self._note(place, f"the parameter '{name}' has no value; give one with --set {name}=VALUE", line)
            elif offset and not isinstance(value, int):
                self._note(place, f"${{{name}{offset}}} needs a whole number, and {name} is '{value}'", line)
            else:
                return str(value + int(offset) if offset else value)
            return f"${{{name}}}"

        return _MARKED.sub(fill, node.value)

    def _note(self, place: KeyPath, message: str, line: int) -> None:
        self.document.problems.append(Problem(place, message, line))
