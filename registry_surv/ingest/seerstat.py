"""A SEER*Stat export: a text file, and a .dic file that names its columns and explains its codes."""

import re
from pathlib import Path

from registry_surv.errors import DataError
from registry_surv.ingest.delimited import read_delimited
from registry_surv.ingest.files import open_bytes
from registry_surv.ingest.part import Part
from registry_surv.ingest.text import read_text
from registry_surv.spec.source import Source

_DELIMITERS = {"tab": "\t", "comma": ",", "semicolon": ";", "semi-colon": ";", "space": " "}


def dictionary_of(path: Path) -> Path | None:
    """The file itself if it is a SEER*Stat dictionary, or the dictionary of the same name beside it."""
    plain = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    for candidate in (plain.with_suffix(".dic"), plain.with_suffix(".DIC")):
        if candidate.is_file() and plain.suffix.lower() in (".dic", ".txt", ".csv", ""):
            with open_bytes(candidate) as stream:
                if b"[export options]" in stream.read(65536).replace(b"\0", b"").lower():
                    return candidate
    return None


def sections_of(text: str) -> dict[str, dict[str, str]]:
    """Not configparser: keys repeat, and section names hold brackets."""
    sections: dict[str, dict[str, str]] = {}
    entries: dict[str, str] = {}
    for line in map(str.strip, text.split("\n")):
        if line.startswith("[") and line.endswith("]"):
            entries = sections.setdefault(line[1:-1].strip().lower(), {})
        elif "=" in line:
            key, _, value = line.partition("=")
            entries[key.strip().strip('"')] = value.strip().strip('"').strip()
    return sections


def _data_file(dictionary: Path) -> Path:
    """Found by name, since the path that the dictionary records is of the machine that made it."""
    for suffix in (".txt", ".txt.gz", ".gz", ".csv", ".TXT"):
        if (path := dictionary.with_suffix(suffix)).is_file():
            return path
    raise DataError(f"{dictionary.name} describes a file that is not beside it: {dictionary.stem}.txt.")


def read_seerstat(dictionary: Path, path: Path, source: Source, scratch: Path) -> Part:
    """Codes are replaced by their labels, so an export reads the same either way: year code 0 may mean 1975."""
    sections = sections_of(read_text(dictionary, source.encoding))
    options = {key.lower(): value.lower() for key, value in sections.get("export options", {}).items()}
    variables = next((entries for name, entries in sections.items() if name.endswith("variables")), {})
    numbered = {
        int(found[1]): name for key, name in variables.items() if (found := re.fullmatch(r"Var(\d{1,6})Name", key))
    }
    if not numbered or sorted(numbered) != list(range(1, len(numbered) + 1)):
        raise DataError(
            f"{dictionary.name} does not list its variables as Var1Name, Var2Name and so on. Export it again."
        )
    names = [numbered[number] for number in sorted(numbered)]
    meanings = {}
    if options.get("variable format", "numeric") == "numeric":
        for position, name in enumerate(names):
            if labels := sections.get(f"format={name.lower()}"):
                meanings[position] = {code.lstrip("0") or code[:1]: label for code, label in labels.items()} | labels
    layout = {
        "column_names": names,
        "header_line": 1 if options.get("variable names included") == "true" else None,
        "delimiter": source.delimiter or _DELIMITERS.get(options.get("field delimiter", "")),
    }
    data = _data_file(dictionary) if path.suffix.lower() == ".dic" else path
    part = read_delimited(data, source.model_copy(update=layout), scratch, tidy=True, meanings=meanings)
    part.points_may_group = False
    part.companions = [dictionary if data == path else data]
    return part
