"""Write any readable population table as the standard one."""

from pathlib import Path
from typing import Any

import duckdb
import yaml

from registry_surv.commands.settings import read_settings
from registry_surv.errors import PipelineError
from registry_surv.spec.popmort import Popmort
from registry_surv.spec.problems import Origin
from registry_surv.sql import Database, connect, literal
from registry_surv.validate.popmort import PopmortTable, load_popmort


def spec_from_options(paths: list[Path], male: list[Path], female: list[Path], settings: list[str]) -> Popmort:
    """The `popmort` section that a command line stands for. A setting is KEY=VALUE or KEY.INNER=VALUE."""
    keys: dict[str, Any] = {"path": paths} if paths else {}
    if male or female:
        keys["files"] = {"male": male, "female": female}
    for name, value in read_settings(settings, _value, "select.geo=PL"):
        outer, _, inner = name.removeprefix("popmort.").partition(".")
        if inner and not isinstance(keys.get(outer, {}), dict):
            raise PipelineError(f"Cannot use --set {name}, since {outer} already has a single value.")
        keys[outer] = {**keys.get(outer, {}), inner: value} if inner else value
    if not keys.keys() & {"path", "files", "table"}:
        raise PipelineError("Name the files to read, or give them as --male and --female.")
    return Origin("The command", section=("popmort",)).validated(Popmort, keys)


def _value(_: str, text: str) -> Any:
    try:
        return yaml.load(text, yaml.BaseLoader)  # keeps NO, Norway's code, as text
    except yaml.YAMLError:
        return text


def import_popmort(spec: Popmort, out: Path) -> PopmortTable:
    check_new_table(out)
    with connect() as db:
        table = load_popmort(db, spec)
        write_table(db, out)
    return table


def check_new_table(out: Path) -> None:
    if out.suffix.lower() not in (".csv", ".parquet"):
        raise PipelineError(f"--out must end in .csv or .parquet, and {out.name} does not.")
    if out.exists():
        raise PipelineError(f"{out} exists already. Choose another name; nothing is overwritten.")


def write_table(db: Database, out: Path) -> None:
    # Rounded well below any publisher's precision, so that a probability reads as it was published.
    standard = """
        SELECT * EXCLUDE (rate), round(exp(-rate), 14) AS prob, round(1 - exp(-rate), 14) AS qx, round(rate, 14) AS rate
        FROM popmort
    """
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        db.execute(f"COPY ({standard}) TO {literal(out.resolve())} (FORMAT {out.suffix.lower().lstrip('.')})")
    except (OSError, duckdb.IOException) as error:
        raise PipelineError(f"Cannot write {out}: {error}") from error
