"""Derived columns, written out in the columns of the file, with a mark on each value that may not be published."""

import json
from contextlib import suppress
from itertools import islice

from registry_surv.codes import code_key, matching
from registry_surv.estimates.schema import key_of
from registry_surv.report.definitions.columns import AXES, CommonTerms, is_plain_code
from registry_surv.sql import Database, identifier
from registry_surv.validate import condition_tree as tree
from registry_surv.validate.condition_tree import Node

PRIVATE, UNSHOWN_LABEL = "__private", "__unshown_label"
"""Keys of a node: the whole expression is not to be published; and it may be, without this result of a CASE."""
_MOST_NODES = 5000


def is_value(node: Node) -> bool:
    return node["class"] == "CONSTANT" and not tree.is_constant(node, "NULL", "BOOLEAN")


def value_of(node: Node) -> str:
    return str(node["literal"].get("text", ""))


def columns_of(part: Node) -> set[str]:
    return {name for node in tree.nodes_of(part) if (name := tree.column_of(node))}


class DerivedColumns:
    def __init__(self, db: Database, terms: CommonTerms) -> None:
        self._terms, self._trees = terms, dict[str, str]()
        for name, text in terms.derived.items():  # in order, since each may use those above it
            written: Node = tree.parsed(db, identifier(name))[0] | {PRIVATE: True}
            with suppress(RecursionError):
                own = self.written_out(self._marked(name, tree.parsed(db, text)[0]))
                is_too_long = any(islice(tree.nodes_of(own), _MOST_NODES, None))
                written = written if is_too_long or key_of(name) in terms.ids else own
            self._trees[name] = json.dumps(written)

    def of(self, name: str) -> Node:
        found: Node = json.loads(self._trees[name])
        return found

    def written_out(self, part: Node) -> Node:
        """The same tree, changed in place."""
        for node in list(tree.nodes_of(part)):
            if (name := tree.column_of(node)) and key_of(name) in self._terms.ids:
                node[PRIVATE] = True
            elif name and name in self._trees and key_of(name) not in self._terms.groups:
                node.clear()
                node.update(self.of(name))
        return part

    def _marked(self, name: str, expression: Node) -> Node:
        nodes, columns = list(tree.nodes_of(expression)), columns_of(expression)
        cases = [node for node in nodes if node["class"] == "CASE"]
        results = [
            each for node in cases for each in (node["else_expr"], *(c["then_expr"] for c in node["case_checks"]))
        ]
        for node in filter(is_value, nodes):
            is_label = any(node is each for each in results)
            if not self._is_public(value_of(node), {name} if is_label else columns):
                node[UNSHOWN_LABEL if is_label and tree.is_constant(node, "STRING") else PRIVATE] = True
        return expression

    def _is_public(self, value: str, columns: set[str]) -> bool:
        """As for the codes of a group."""
        terms = self._terms
        if not (terms.run.report.rules and value) or is_plain_code(value) or matching(value, ["male", "female"]):
            return True
        if "diagnosis_date" in map(terms.name, columns) and code_key(value) in AXES["diagnosis_year"]:
            return True
        return any(terms.is_public(name, value) for name in columns if not terms.is_stated(name))
