import polars as pl
from typer.testing import CliRunner

from registry_surv.commands.popmort import app


def build(command, source, folder, *options, sex=None):
    """The table that the command writes, and what it prints. `source` is a frame or a path."""
    out = folder / f"built{len(list(folder.iterdir()))}.csv"
    if isinstance(source, pl.DataFrame):
        source.write_csv(folder / "input.csv")
        source = folder / "input.csv"
    arguments = [command, *([f"--{sex}"] if sex else []), str(source), "--out", str(out), *options]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return pl.read_csv(out), done.output
