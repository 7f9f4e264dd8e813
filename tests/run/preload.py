"""What the server that forks the test commands does once for them all: the imports, and building pydantic's models."""

import importlib
from pathlib import Path

from registry_surv.analyses import KINDS
from registry_surv.spec.load import Draft
from registry_surv.spec.problems import Origin
from registry_surv.spec.yaml_file import YamlDocument
from tests.run.small_runs import BY_SITE, PATIENTS

for name in ("cli", "api.runs", "analyses.life_table", "run.redraw", "report.formats.workbook"):
    importlib.import_module(f"registry_surv.{name}")
for name in ("pyarrow", "tests.run.child"):
    importlib.import_module(name)
Draft(
    YamlDocument(Origin(), {"name": "a", "patients": PATIENTS, "analyses": {"a": BY_SITE}, "report": {}}), KINDS, Path()
).checked()
