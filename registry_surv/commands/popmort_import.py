"""Write any readable population table as the standard one."""

from pathlib import Path
from typing import Any

import duckdb
import yaml
from pydantic import ValidationError

from registry_surv.errors import PipelineError, suggest
from registry_surv.spec.popmort import Popmort, PopmortColumns
from registry_surv.sql import connect, literal
from registry_surv.validate.popmort import PopmortTable, load_popmort


def spec_from_options(paths: list[Path], male: list[Path], female: list[Path], settings: list[str]) -> Popmort:
    """The `popmort` section that a command line stands for. A setting is KEY=VALUE or KEY.INNER=VALUE."""
    keys: dict[str, Any] = {"path": paths} if paths else {}
    if male or female:
        keys["files"] = {"male": male, "female": female}
    for setting in settings:
        name, equals, text = setting.partition("=")
        outer, _, inner = name.removeprefix("popmort.").partition(".")
        try:
            value = yaml.load(text, yaml.BaseLoader)  # keeps NO, Norway's code, as text
        except yaml.YAMLError:
            value = text
        if not equals or (inner and not isinstance(keys.get(outer, {}), dict)):
            raise PipelineError(f"Cannot use --set {setting}. Write KEY=VALUE, as in --set select.geo=PL.")
        keys[outer] = {**keys.get(outer, {}), inner: value} if inner else value
    if not keys.keys() & {"path", "files", "table"}:
        raise PipelineError("Name the files to import, or give them as --male and --female.")
    try:
        return Popmort.model_validate(keys)
    except ValidationError as error:
        problems = []
        for problem in error.errors():
            where, message = problem["loc"], problem["msg"].removeprefix("Value error, ")
            if problem["type"] == "extra_forbidden":
                known = PopmortColumns if where[0] == "columns" else Popmort
                message = f"unknown key. {suggest(str(where[-1]), known.model_fields)}"
            problems.append(f"{'.'.join(map(str, ('popmort', *where[:2])))}: {message}")
        raise PipelineError("\n".join(problems)) from error


def import_popmort(spec: Popmort, out: Path) -> PopmortTable:
    file_format = out.suffix.lower().lstrip(".")
    if file_format not in ("csv", "parquet"):
        raise PipelineError(f"--out must end in .csv or .parquet, and {out.name} does not.")
    if out.exists():
        raise PipelineError(f"{out} exists already. Choose another name; nothing is overwritten.")
    with connect() as db:
        table = load_popmort(db, spec)
        # Rounded well below any publisher's precision, so that a probability reads as it was published.
        standard = """
            SELECT * EXCLUDE (rate), round(exp(-rate), 14) AS prob, round(1 - exp(-rate), 14) AS qx,
                round(rate, 14) AS rate
            FROM popmort
        """
        try:
            out.parent.mkdir(parents=True, exist_ok=True)
            db.execute(f"COPY ({standard}) TO {literal(out.resolve())} (FORMAT {file_format})")
        except (OSError, duckdb.IOException) as error:
            raise PipelineError(f"Cannot write {out}: {error}") from error
    return table
