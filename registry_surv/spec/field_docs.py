"""The docstrings under a model's fields. They are read when help or the schema is asked for, and never in a run."""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise


def field_docs(model: type) -> dict[str, str]:
    """By field name. A field that a subclass declares again has the subclass's docstring, or none."""
    docs: dict[str, str] = {}
    for base in reversed(model.__mro__):
        if base.__module__.startswith("registry_surv."):
            docs |= _of_module(base.__module__).get(base.__name__, {})
    return {name: text for name, text in docs.items() if text}


@cache
def _of_module(module: str) -> dict[str, dict[str, str]]:
    try:
        tree = ast.parse(inspect.getsource(sys.modules[module]))
    except OSError:  # installed without its source
        return {}
    return {node.name: _of_class(node) for node in tree.body if isinstance(node, ast.ClassDef)}


def _of_class(node: ast.ClassDef) -> dict[str, str]:
    docs = {}
    for statement, following in pairwise([*node.body, None]):
        if isinstance(statement, ast.AnnAssign) and isinstance(statement.target, ast.Name):
            match following:
                case ast.Expr(ast.Constant(str(text))):
                    docs[statement.target.id] = inspect.cleandoc(text)
                case _:
                    docs[statement.target.id] = ""
    return docs
