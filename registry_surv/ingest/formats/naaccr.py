"""NAACCR XML, streamed: one row a tumour, with its patient's items and the file's."""

from collections.abc import Iterator
from pathlib import Path
from xml.parsers import expat

from registry_surv.errors import DataError, count_of
from registry_surv.ingest.files import open_bytes
from registry_surv.ingest.source_file import SourceFile, check_width, spool
from registry_surv.ingest.text.decoding import MAX_LINE_LENGTH, Row

# An item that is unknown is left out, so these columns exist even when no tumour has them.
_ALWAYS = ["patientKey", "patientIdNumber", "dateOfBirth", "dateOfDiagnosis", "dateOfLastContact", "vitalStatus"]
_PARENTS = {"NaaccrData": (None,), "Patient": ("NaaccrData",), "Tumor": ("Patient",)}
_MAX_DEPTH = 50
_CHUNK_BYTES = 1 << 16


def read_naaccr(path: Path, scratch: Path) -> SourceFile:
    reader = _TumourReader(path)
    part = spool(reader.rows(), reader.names, path.name, scratch)
    part.omits_empty_columns = True
    if reader.without_tumour:
        part.notes.append(f"{path.name}: {count_of(reader.without_tumour, 'patient')} with no tumour, and so no row.")
    return part


class _TumourReader:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.names = list(_ALWAYS)
        self.without_tumour = 0
        self._positions = {name: position for position, name in enumerate(self.names)}
        self._open: list[str] = []
        self._items: dict[str, dict[str, str]] = {}  # of the open NaaccrData, Patient and Tumor
        self._tumours: list[tuple[int, dict[str, str]]] = []
        self._ready: list[Row] = []
        self._item: str | None = None
        self._text = ""
        self._parser = expat.ParserCreate(namespace_separator=" ")
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._characters
        # Entities can only be declared in a DTD, so refusing the one refuses both.
        self._parser.StartDoctypeDeclHandler = self._refuse_dtd

    def rows(self) -> Iterator[Row]:
        with open_bytes(self.path) as stream:
            chunk = stream.read(_CHUNK_BYTES)
            if blank := len(chunk) - len(
                chunk.lstrip()
            ):  # XML allows nothing above its declaration, but editors add it
                head, mark, rest = chunk[blank:].partition(b"?>")
                chunk = head + mark + chunk[:blank] + rest if mark else chunk
            while True:
                try:
                    self._parser.Parse(chunk, not chunk)
                except expat.ExpatError as error:
                    raise self._fault(
                        f"the XML is not well formed ({expat.ErrorString(error.code)}). "
                        "Check that the file is whole, and saved in the encoding that its first line declares."
                    ) from None
                except (LookupError, ValueError):
                    raise self._fault("the declared encoding is not supported. Save the file as UTF-8.") from None
                yield from self._ready
                self._ready.clear()
                if not chunk:
                    if "sexAssignedAtBirth" not in self._positions:
                        self._cells({"sex": ""})
                    return
                chunk = stream.read(_CHUNK_BYTES)

    def _fault(self, text: str) -> DataError:
        return DataError(f"{self.path.name}, line {self._parser.CurrentLineNumber:,}: {text}")

    def _refuse_dtd(self, *_: object) -> None:
        raise self._fault("a DTD or an entity declaration is not allowed, and NAACCR XML has none. Remove the DOCTYPE.")

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        tag, parent = qualified.rpartition(" ")[2], self._open[-1] if self._open else None
        if parent is None and tag != "NaaccrData":
            raise self._fault("this is not NAACCR XML, whose root is NaaccrData. No other XML or HTML can be read.")
        if len(self._open) >= _MAX_DEPTH:
            raise self._fault(f"elements may be nested at most {_MAX_DEPTH} deep.")
        if tag == "Item" and parent in _PARENTS:
            self._item, self._text = attributes.get("naaccrId", "").strip(), ""
            if not self._item:
                raise self._fault("an Item has no naaccrId.")
        elif tag in _PARENTS:
            if parent not in _PARENTS[tag]:
                raise self._fault(f"a {tag} is out of place. NaaccrData holds each Patient, and a Patient each Tumor.")
            self._items[tag] = {}
            if tag == "Tumor":
                self._tumours.append((self._parser.CurrentLineNumber, self._items[tag]))
        self._open.append(tag)

    def _characters(self, text: str) -> None:
        if self._item:
            self._text += text
            if len(self._text) > MAX_LINE_LENGTH:
                raise self._fault(f"an item may have at most {MAX_LINE_LENGTH:,} characters.")

    def _end(self, _: str) -> None:
        tag = self._open.pop()
        if tag == "Item" and self._item and self._open[-1] in _PARENTS:
            text = self._text.strip()
            if self._items[self._open[-1]].setdefault(self._item, text) != text:
                raise self._fault(f"the item {self._item} is given twice, with different values.")
            self._item = None
        elif tag == "Patient":
            self.without_tumour += not self._tumours
            shared = self._items["NaaccrData"] | self._items["Patient"]
            if number := shared.get("patientIdNumber"):  # it is unique only within a registry
                shared["patientKey"] = f"{shared.get('registryId', '')}/{number}"
            self._ready += [(line, self._cells(shared | items)) for line, items in self._tumours]
            self._tumours.clear()

    def _cells(self, items: dict[str, str]) -> list[str]:
        for name in items:
            if name not in self._positions:
                self._positions[name] = len(self.names)
                self.names.append(name)
                check_width(len(self.names), self.path.name)
        return [items.get(name, "") for name in self.names]
