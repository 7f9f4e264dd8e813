"""Bring the template and the shipped catalogues up to date: `python -m registry_surv.catalogues.generated`."""

import ast
import re
from collections.abc import Iterator
from pathlib import Path

from babel import Locale
from babel.messages import Catalog

from registry_surv.catalogues import files
from registry_surv.catalogues.writing import as_text, filled

_SOURCE = Path(__file__).resolve().parents[1]
_TEXTS_TAKEN = {"tr": 1, "tr_later": 1, "tr_count": 2}
_CALL = re.compile(r"\btr(_later|_count)?\(")


def marked(source: str) -> Iterator[str | tuple[str, ...]]:
    """The messages in Python source. Babel's own extractor misses a call within an f-string."""
    if not _CALL.search(source):  # parsing every file would take seconds
        return
    calls = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call))
    for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset)):
        if isinstance(call.func, ast.Name) and (taken := _TEXTS_TAKEN.get(call.func.id)):
            given = call.args[:taken]
            if any(isinstance(each, ast.JoinedStr | ast.BinOp | ast.IfExp) for each in given):
                raise ValueError(f"line {call.lineno}: {call.func.id} takes a whole message, with {{fields}}")
            texts = tuple(str(each.value) for each in given if isinstance(each, ast.Constant))
            if len(texts) == taken:
                yield texts if taken > 1 else texts[0]


def extracted() -> Catalog:
    template = Catalog()
    for place in sorted(path.relative_to(_SOURCE).as_posix() for path in _SOURCE.rglob("*.py")):
        try:
            for message in marked((_SOURCE / place).read_text(encoding="utf-8")):
                template.add(message, locations=[(place, 0)])
        except ValueError as error:
            raise ValueError(f"{place}, {error}") from None
    for line in (files.FOLDER / "labels.txt").read_text(encoding="utf-8").splitlines():
        if line and not line.startswith("#"):
            template.add(line, context=files.LABEL)
    return template


def generated_files() -> dict[Path, str]:
    template = extracted()
    return {files.TEMPLATE: as_text(template)} | {
        path: as_text(filled(template, Locale.parse(name), files.read_catalogue(path)), with_places=False)
        for name, path in files.shipped().items()
    }


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text, encoding="utf-8", newline="\n")
    for path in files.shipped().values():
        for entry in files.untranslated(files.read_catalogue(path)):
            print(f"{path.name} lacks: {files.forms(entry.id)[0]}")
