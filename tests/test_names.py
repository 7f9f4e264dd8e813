import ast
from collections import defaultdict
from pathlib import Path

import registry_surv


def test_no_class_name_means_two_things():
    places = defaultdict(list)
    for path in Path(registry_surv.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ClassDef):
                places[node.name].append(path)
    assert "Pipeline" in places
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}
