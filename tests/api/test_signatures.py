"""What `help`, an editor and a misspelt keyword tell the user of a kind's function."""

import inspect
import pickle

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import registry_surv
from registry_surv import PipelineError
from registry_surv.analyses import KINDS
from registry_surv.api.generated import generated_files
from registry_surv.api.keywords import UNLISTED, keywords_of
from tests.analyses.routes import CLINICAL

PATIENTS = pl.DataFrame({"time": [1, 2, 3, 4, 5, 6], "event": [1, 1, 0, 1, 1, 0], "arm": [1, 2, 1, 2, 1, 2]})


def test_the_generated_files_are_those_of_the_models():
    for path, text in generated_files().items():
        assert path.read_text(encoding="utf-8") == text, "run `make generated`"


@pytest.mark.parametrize("kind", KINDS)
def test_every_key_of_a_kind_is_a_keyword_with_a_meaning(kind):
    parameters = inspect.signature(getattr(registry_surv, kind)).parameters
    assert set(KINDS[kind].spec.model_fields) - set(UNLISTED) <= set(parameters)
    assert [keyword.name for keyword in keywords_of(KINDS[kind].spec) if not keyword.meaning] == []


def test_help_gives_a_keyword_with_its_type_and_meaning():
    assert "terms : Sequence[str] | str, required\n    The terms." in registry_surv.cox.__doc__
    assert inspect.signature(registry_surv.cox).parameters["ties"].default == "breslow"


@pytest.mark.parametrize(
    ("kind", "keys"),
    [("cox", {"terms": "arm"}), ("life_table", {"breaks": "0 to 6"}), ("curve", {}), ("parametric", {})],
)
def test_the_defaults_in_a_signature_are_what_a_call_without_them_uses(kind, keys):
    function = getattr(registry_surv, kind)
    call = inspect.signature(function).bind(PATIENTS, **CLINICAL, **keys)
    call.apply_defaults()
    spelt_out = function(**call.arguments)
    for name, frame in function(PATIENTS, **CLINICAL, **keys).items():
        assert_frame_equal(spelt_out[name], frame)


@pytest.mark.parametrize(
    ("wrong", "right"),
    [("term", "terms"), ("colums", "columns"), ("timeunit", "time_unit"), ("group", "groups"), ("thread", "threads")],
)
def test_a_misspelt_keyword_is_offered_the_nearest_of_any_section(wrong, right):
    with pytest.raises(PipelineError, match=f"{wrong}: unknown keyword. Did you mean '{right}'"):
        registry_surv.cox(PATIENTS, **{wrong: "x"})


def test_a_function_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(registry_surv.cox)) is registry_surv.cox


def test_a_list_of_paths_is_read_as_one_table(tmp_path):
    paths = [tmp_path / "a.csv", tmp_path / "b.parquet"]
    PATIENTS.head(2).write_csv(paths[0])
    PATIENTS.tail(4).write_parquet(paths[1])
    assert registry_surv.life_table(paths, breaks="0 to 6", **CLINICAL)["life_table"]["at_risk"][0] == 6


def test_rejected_rows_come_back_with_every_column():
    frame = PATIENTS.with_columns(name=pl.Series(list("abcdef")), time=pl.Series([1, 2, -3, 4, 5, 6]))
    rejected = registry_surv.life_table(frame, breaks="0 to 6", max_rejected=0.5, **CLINICAL)["rejected"]
    assert rejected.columns[-4:] == frame.columns and rejected["name"].to_list() == ["c"]
