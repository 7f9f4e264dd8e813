"""A SEER*Stat export: a text file, and a .dic file that names its columns and explains its codes."""

import re
from collections.abc import Sequence
from pathlib import Path

from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.ingest.files import open_bytes
from registry_surv.ingest.formats.delimited import read_delimited
from registry_surv.ingest.source_file import SourceFile
from registry_surv.ingest.text.decoding import Row, detect_encoding, first_lines, read_text, split_rows
from registry_surv.ingest.text.layout import SAMPLE_ROWS, extent, find_delimiter
from registry_surv.ingest.text.row_classifier import SampleRows, is_header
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
    """The sections of a .dic file. configparser cannot read one: keys repeat, and section names hold brackets."""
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
    """The data file beside a dictionary. The path recorded in it is that of the machine that exported it."""
    for suffix in (".txt", ".txt.gz", ".gz", ".csv", ".TXT"):
        if (path := dictionary.with_suffix(suffix)).is_file():
            return path
    raise DataError(f"{dictionary.name} describes a file that is not beside it: {dictionary.stem}.txt.")


def read_seerstat(dictionary: Path, path: Path, source: Source, scratch: Path) -> SourceFile:
    """Read an export, with codes replaced by their labels: year code 0 may mean 1975."""
    if source.positions:
        raise PipelineError(f"{dictionary.name} describes a delimited file, so leave out `positions`.")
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
    data = _data_file(dictionary) if path.suffix.lower() == ".dic" else path
    head = first_lines(data, detect_encoding(data, source.encoding))
    delimiter = (
        source.delimiter or _DELIMITERS.get(options.get("field delimiter", "")) or find_delimiter(head, data.name)
    )
    rows = [row for row in split_rows(head, delimiter, data.name) if any(row[1])]
    header_line, difference = _compared(rows, names, has_header=options.get("variable names included") == "true")
    finding = f"{dictionary.name} does not describe {data.name}: {difference}."
    if difference and (meanings or not header_line):
        raise DataError(f"{finding} Export the two again together, or remove the .dic file if the other has labels.")
    # Labels under a header need no dictionary.
    layout = {"column_names": None if difference else names, "header_line": header_line, "delimiter": delimiter}
    part = read_delimited(data, source.model_copy(update=layout), scratch, tidy=True, meanings=meanings)
    if difference:
        part.notes.append(f"{finding} The file was read by its own header.")
    part.points_may_group = False
    part.companions = [dictionary if data == path else data]
    return part


def _compared(rows: Sequence[Row], names: list[str], *, has_header: bool) -> tuple[int | None, str | None]:
    """The line of the file's header, and how the file differs from a dictionary with these names."""
    if not rows:
        return None, None
    line, cells = rows[0]
    cells = cells[: max(extent(cells), len(names))]
    own, listed = ([re.sub(r"[\W_]+", "", name.casefold()) for name in each] for each in (cells, names))
    if own == listed:
        return line, None
    below = SampleRows((row for _, row in rows[1:SAMPLE_ROWS]), len(cells))
    expected = [cell for cell, name in zip(cells, own, strict=True) if name in listed]
    if not ((has_header or expected) and is_header(cells, below, expected)):
        line = 0
    if len(cells) != len(names):
        return line or None, f"it lists {count_of(len(names), 'variable')}, and the file has {len(cells):,}"
    if not line:
        return None, "it says that the file has a header, and there is none" if has_header else None
    at = next(position for position, name in enumerate(own) if name != listed[position])
    return line, f"it calls column {at + 1} '{names[at]}', and the header calls it '{cells[at]}'"
