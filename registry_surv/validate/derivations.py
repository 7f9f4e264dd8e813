"""The pipeline's `derive` section, with the columns that each expression reads."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from registry_surv.sql import Database
from registry_surv.validate.condition_tree import column_of, parsed, possible_numbers


def columns_read(db: Database, expression: str) -> tuple[list[str], set[str]]:
    """In lower case, the columns of an unchecked expression, and those of them that it may take for numbers."""
    with suppress(ValueError):  # it is reported with the other mistakes
        nodes = parsed(db, expression)
        called_on = {node.get("schema", "main").lower() for node in nodes} - {"main"}  # as in site.lower()
        return list(dict.fromkeys([*filter(None, map(column_of, nodes)), *called_on])), possible_numbers(nodes)
    return [], set()


@dataclass(frozen=True)
class Derivations:
    texts: Mapping[str, str]
    inputs: dict[str, list[str]]
    numbers: set[str]

    @classmethod
    def of(cls, db: Database, texts: Mapping[str, str]) -> Self:
        read = {name: columns_read(db, text) for name, text in texts.items()}
        numbers = {column for _, own in read.values() for column in own}
        return cls(texts, {name: columns for name, (columns, _) in read.items()}, numbers)

    def needed_for(self, columns: Iterable[str]) -> list[str]:
        """Those that these columns are, or are made from, in the pipeline's order."""
        wanted, found = set(map(str.lower, columns)), []
        for name in reversed(self.inputs):
            if name.lower() in wanted:
                wanted = wanted - {name.lower()} | set(self.inputs[name])
                found.append(name)
        return found[::-1]
