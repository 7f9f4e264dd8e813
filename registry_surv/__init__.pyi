# Written by `make generated`, from the models of the pipeline file. Do not edit.
from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction
from os import PathLike
from typing import Any, Literal

from registry_surv.api.result import AnalysisResult

from registry_surv.errors import DataError as DataError
from registry_surv.errors import MachineError as MachineError
from registry_surv.errors import PipelineError as PipelineError
from registry_surv.errors import RegistrySurvError as RegistrySurvError
from registry_surv.api.runs import check_pipeline as check_pipeline
from registry_surv.api.runs import combine_runs as combine_runs
from registry_surv.api.runs import compare_runs as compare_runs
from registry_surv.planning.conditional import conditional_power as conditional_power
from registry_surv.planning.power import cox_power as cox_power
from registry_surv.planning.precision import km_precision as km_precision
from registry_surv.planning.power import logrank_power as logrank_power
from registry_surv.api.runs import query as query
from registry_surv.api.runs import run_pipeline as run_pipeline
from registry_surv.api.runs import verify_run as verify_run

__all__ = ['DataError', 'MachineError', 'PipelineError', 'RegistrySurvError', 'areas', 'check_pipeline', 'combine_runs', 'compare_runs', 'competing_risks', 'conditional_power', 'cox', 'cox_power', 'curve', 'data_quality', 'describe', 'distribution_check', 'excess_hazard', 'flexible', 'incidence', 'km_precision', 'life_table', 'logrank_power', 'mantel_byar', 'parametric', 'poisson', 'prevalence', 'query', 'rank_test', 'rates', 'reference_adjusted', 'run_pipeline', 'standardised_ratio', 'turnbull', 'verify_run', 'years_lost']
__version__: str

def areas(
    patients: Any,
    popmort: Any = None,
    *,
    unit: str,
    terms: Sequence[str] | str = [],
    breaks: str | Sequence[str | float | Fraction] = [Fraction(0, 1), Fraction(1, 4), Fraction(1, 2), Fraction(3, 4), Fraction(1, 1), Fraction(2, 1), Fraction(3, 1), Fraction(4, 1), Fraction(5, 1)],
    times: str | float | Fraction | Sequence[str | float | Fraction] = [],
    standardise: Mapping[str, Any] | None = None,
    shrunk_limits: Literal['full', 'plug_in'] = 'full',
    expected_rates: Literal['interval', 'exact'] = 'exact',
    event: str = 'dead',
    robust: bool = False,
    cluster: str | None = None,
    reference: Mapping[str, bool | int | float | str] = {},
    weight: str | None = None,
    design: Literal['cohort', 'period', 'hybrid'] = 'cohort',
    window: Sequence[date | str] | None = None,
    recent_from: date | str | None = None,
    windows: Mapping[str, Any] | None = None,
    conditional_on: str | float | Fraction | None = None,
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""Each area's or hospital's excess hazard ratio and net survival, raw and shrunk, and a funnel of them.

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    unit : str, required
        The column or group whose values are compared, such as district or hospital.
    terms : Sequence[str] | str, default []
        What to adjust for, as in `excess_hazard`. `interval` is added unless a term of time alone is there.
    breaks : str | Sequence[str | float | Fraction], default [Fraction(0, 1), Fraction(1, 4), Fraction(1, 2), Fraction(3, 4), Fraction(1, 1), Fraction(2, 1), Fraction(3, 1), Fraction(4, 1), Fraction(5, 1)]
        The limits of the intervals. Follow-up ends at the last.
    times : str | float | Fraction | Sequence[str | float | Fraction], default []
        The breaks at which survival is given. Default: the last.
    standardise : Mapping[str, Any] | None, default None
        Weight the patients to a standard. By default every unit is given the patients of the whole stratum. Keys:
        over, weights, weights_for, sparse.
    shrunk_limits : Literal['full', 'plug_in'], default 'full'
        `plug_in` takes the fitted model as known, as mexhaz does, which makes all limits too narrow.
    expected_rates : Literal['interval', 'exact'], default 'exact'
        Change the population rate at every birthday and New Year, or take it at each interval's start.
    event : str, default 'dead'
        It stays `dead`, since population rates count all deaths.
    robust : bool, default False
        Not for this kind, whose weights are frequencies.
    cluster : str | None, default None
        Not for this kind.
    reference : Mapping[str, bool | int | float | str], default {}
        The reference level of a categorical column, where it is not the first.
    weight : str | None, default None
        A column with a weight, 0 or more, for each patient.
    design : Literal['cohort', 'period', 'hybrid'], default 'cohort'
        When patients enter and leave.
    window : Sequence[date | str] | None, default None
        The first and last day of a period or hybrid design.
    recent_from : date | str | None, default None
        In a hybrid design, those diagnosed on or after this day enter at diagnosis.
    windows : Mapping[str, Any] | None, default None
        A series of windows, in place of `design` and `window`. Keys: from, to, length, step, align, design,
        last_diagnosis, complete_at.
    conditional_on : str | float | Fraction | None, default None
        Follow only those alive at this time, from this time.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """

def competing_risks(
    patients: Any,
    popmort: Any = None,
    *,
    times: str | float | Fraction | Sequence[str | float | Fraction] = [Fraction(1, 1), Fraction(5, 1), Fraction(10, 1)],
    standardise: Mapping[str, Any] | None = None,
    compare: str | None = None,
    strata: Sequence[str] | str = [],
    model: Literal['cause_specific', 'fine_gray'] = 'cause_specific',
    cause: Sequence[str] | str = [],
    censor_at: str | float | Fraction | None = None,
    event: str = 'dead',
    robust: bool = False,
    cluster: str | None = None,
    profiles: Mapping[str, Mapping[str, bool | int | float | str]] = {},
    terms: Sequence[str] | str = [],
    reference: Mapping[str, bool | int | float | str] = {},
    weight: str | None = None,
    design: Literal['cohort', 'period', 'hybrid'] = 'cohort',
    window: Sequence[date | str] | None = None,
    recent_from: date | str | None = None,
    windows: Mapping[str, Any] | None = None,
    conditional_on: str | float | Fraction | None = None,
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""The cumulative incidence of each cause of death, with Gray's test and regression models.

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    times : str | float | Fraction | Sequence[str | float | Fraction], default [Fraction(1, 1), Fraction(5, 1), Fraction(10, 1)]
        The times of the estimates and predictions. Default: those of 1, 5 and 10 years that the other keys allow.
    standardise : Mapping[str, Any] | None, default None
        Give `cumulative_incidence` as the weighted mean of the groups of a standard. Keys: over, weights,
        weights_for, sparse.
    compare : str | None, default None
        The column or group whose levels Gray's test compares. It joins `by`, with a total that has the test.
    strata : Sequence[str] | str, default []
        Gray's test compares within these, and pools the results.
    model : Literal['cause_specific', 'fine_gray'], default 'cause_specific'
        With `terms`: a Cox model of each cause's hazard, or Fine and Gray's model of its cumulative incidence.
    cause : Sequence[str] | str, default []
        The causes that get a Fine-Gray model. Default: all.
    censor_at : str | float | Fraction | None, default None
        The test and the models use follow-up up to this time only.
    event : str, default 'dead'
        It stays `dead`, since every cause is an event.
    robust : bool, default False
        Not for this kind, whose weights are frequencies.
    cluster : str | None, default None
        Not for this kind.
    profiles : Mapping[str, Mapping[str, bool | int | float | str]], default {}
        Named sets of covariate values, for each of which survival is predicted.
    terms : Sequence[str] | str, default []
        A bare name is categorical; also a:b, linear(x), log(x), spline(x, df) and step(x, cuts).
    reference : Mapping[str, bool | int | float | str], default {}
        The reference level of a categorical column, where it is not the first.
    weight : str | None, default None
        A column with a weight, 0 or more, for each patient.
    design : Literal['cohort', 'period', 'hybrid'], default 'cohort'
        When patients enter and leave.
    window : Sequence[date | str] | None, default None
        The first and last day of a period or hybrid design.
    recent_from : date | str | None, default None
        In a hybrid design, those diagnosed on or after this day enter at diagnosis.
    windows : Mapping[str, Any] | None, default None
        A series of windows, in place of `design` and `window`. Keys: from, to, length, step, align, design,
        last_diagnosis, complete_at.
    conditional_on : str | float | Fraction | None, default None
        Follow only those alive at this time, from this time.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """

def cox(
    patients: Any,
    popmort: Any = None,
    *,
    terms: Sequence[str] | str,
    strata: Sequence[str] | str = [],
    term_tests: Sequence[Literal['wald', 'score', 'likelihood_ratio']] | Literal['wald', 'score', 'likelihood_ratio'] = ['wald'],
    ph_transform: Literal['km', 'identity', 'log'] = 'km',
    selection: Mapping[str, Any] | None = None,
    times: Sequence[str | float | Fraction] | str | float | Fraction = [],
    predict_from: str | float | Fraction | None = None,
    residuals: bool = False,
    impute: Mapping[str, Any] | Sequence[str] | str | None = None,
    ties: Literal['breslow', 'efron', 'discrete'] = 'breslow',
    time_scale: Literal['follow_up', 'age'] = 'follow_up',
    baseline: Literal['breslow', 'product_limit'] = 'breslow',
    profiles: Mapping[str, Mapping[str, bool | int | float | str]] = {},
    reference: Mapping[str, bool | int | float | str] = {},
    robust: bool = False,
    cluster: str | None = None,
    event: str = 'dead',
    weight: str | None = None,
    design: Literal['cohort', 'period', 'hybrid'] = 'cohort',
    window: Sequence[date | str] | None = None,
    recent_from: date | str | None = None,
    windows: Mapping[str, Any] | None = None,
    conditional_on: str | float | Fraction | None = None,
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""Cox's proportional-hazards regression.

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    terms : Sequence[str] | str, required
        The terms. In an interaction, `time` is the running time, as in `sex:log(time)`.
    strata : Sequence[str] | str, default []
        Columns whose combinations each have a baseline hazard of their own, with common coefficients.
    term_tests : Sequence[Literal['wald', 'score', 'likelihood_ratio']] | Literal['wald', 'score', 'likelihood_ratio'], default ['wald']
        The tests of each term. The score and likelihood-ratio tests fit the model again for every term.
    ph_transform : Literal['km', 'identity', 'log'], default 'km'
        The function of time in the test of proportional hazards.
    selection : Mapping[str, Any] | None, default None
        Choose among the terms. Keys: method, entry_level, stay_level, keep.
    times : Sequence[str | float | Fraction] | str | float | Fraction, default []
        Times at which the profiles' survival is tabulated.
    predict_from : str | float | Fraction | None, default None
        Predict survival for those alive at this time or age.
    residuals : bool, default False
        Write each row's residuals under private/.
    impute : Mapping[str, Any] | Sequence[str] | str | None, default None
        Fill missing covariates by multiple imputation, instead of leaving those patients out. Keys: variables,
        auxiliary, imputations, seed, numeric, cycles, supplied.
    ties : Literal['breslow', 'efron', 'discrete'], default 'breslow'
        The likelihood for tied event times. SAS and Stata default to breslow, and R to efron.
    time_scale : Literal['follow_up', 'age'], default 'follow_up'
        With `age`, patients enter at their age at diagnosis, and every time in the analysis is an age.
    baseline : Literal['breslow', 'product_limit'], default 'breslow'
        The estimator of baseline survival.
    profiles : Mapping[str, Mapping[str, bool | int | float | str]], default {}
        Named sets of covariate values, for each of which survival is predicted.
    reference : Mapping[str, bool | int | float | str], default {}
        The reference level of a categorical column, where it is not the first.
    robust : bool, default False
        Robust (sandwich) standard errors, for sampling weights and for several rows of one patient_id.
    cluster : str | None, default None
        A column within whose values rows may be correlated. It implies `robust`. Default: patient_id or the row.
    event : str, default 'dead'
        dead, lost, or a cause: cancer_death, other_death or a name from patients.causes. Other exits are
        censored.
    weight : str | None, default None
        A column with a weight, 0 or more, for each patient.
    design : Literal['cohort', 'period', 'hybrid'], default 'cohort'
        When patients enter and leave.
    window : Sequence[date | str] | None, default None
        The first and last day of a period or hybrid design.
    recent_from : date | str | None, default None
        In a hybrid design, those diagnosed on or after this day enter at diagnosis.
    windows : Mapping[str, Any] | None, default None
        A series of windows, in place of `design` and `window`. Keys: from, to, length, step, align, design,
        last_diagnosis, complete_at.
    conditional_on : str | float | Fraction | None, default None
        Follow only those alive at this time, from this time.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """

def curve(
    patients: Any,
    popmort: Any = None,
    *,
    estimator: Literal['kaplan_meier', 'breslow', 'fleming_harrington'] = 'kaplan_meier',
    methods: Sequence[Literal['ederer2', 'pohar_perme']] | Literal['ederer2', 'pohar_perme'] = [],
    times: str | float | Fraction | Sequence[str | float | Fraction] | None = None,
    variance: Literal['greenwood', 'aalen', 'peto', 'peto_remaining'] = 'greenwood',
    robust: bool = False,
    limits: Literal['auto', 'log-log', 'log', 'logit', 'arcsine', 'plain'] = 'auto',
    bands: Sequence[Literal['hall_wellner', 'equal_precision']] | Literal['hall_wellner', 'equal_precision'] = [],
    band_range: Sequence[str | float | Fraction] | None = None,
    quantiles: Sequence[float] | float = [0.25, 0.5, 0.75],
    mean_to: Sequence[Literal['last_event', 'last_exit'] | str | float | Fraction] | Literal['last_event', 'last_exit'] | str | float | Fraction = ['last_event'],
    plot_cutoff: int | None = None,
    event: str = 'dead',
    weight: str | None = None,
    design: Literal['cohort', 'period', 'hybrid'] = 'cohort',
    window: Sequence[date | str] | None = None,
    recent_from: date | str | None = None,
    windows: Mapping[str, Any] | None = None,
    conditional_on: str | float | Fraction | None = None,
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""Observed, relative and net survival in continuous time.

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    estimator : Literal['kaplan_meier', 'breslow', 'fleming_harrington'], default 'kaplan_meier'
        How deaths become survival. Breslow's is exp(-H) for the Nelson-Aalen H.
    methods : Sequence[Literal['ederer2', 'pohar_perme']] | Literal['ederer2', 'pohar_perme'], default []
        Default: observed survival alone.
    times : str | float | Fraction | Sequence[str | float | Fraction] | None, default None
        The times of the `summary` table. Default: up to ten round times that span the follow-up.
    variance : Literal['greenwood', 'aalen', 'peto', 'peto_remaining'], default 'greenwood'
        For observed survival. `peto` divides by the number at risk, `peto_remaining` by the number left
        afterwards.
    robust : bool, default False
        Robust (sandwich) standard errors, for sampling weights and for several rows of one patient_id.
    limits : Literal['auto', 'log-log', 'log', 'logit', 'arcsine', 'plain'], default 'auto'
        The scale of confidence limits and bands. `auto` is log-log, except where relative or net survival is near
        1.
    bands : Sequence[Literal['hall_wellner', 'equal_precision']] | Literal['hall_wellner', 'equal_precision'], default []
        Confidence bands for the whole curve.
    band_range : Sequence[str | float | Fraction] | None, default None
        The first and last time of the bands. Default: the first and last death.
    quantiles : Sequence[float] | float, default [0.25, 0.5, 0.75]
        The shares of patients dead at which to give the time.
    mean_to : Sequence[Literal['last_event', 'last_exit'] | str | float | Fraction] | Literal['last_event', 'last_exit'] | str | float | Fraction, default ['last_event']
        Where the area under the observed curve stops.
    plot_cutoff : int | None, default None
        Draw a curve only while more than this many patients remain. The tables are not affected.
    event : str, default 'dead'
        dead, lost, or a cause: cancer_death, other_death or a name from patients.causes. Other exits are
        censored.
    weight : str | None, default None
        A column with a weight, 0 or more, for each patient.
    design : Literal['cohort', 'period', 'hybrid'], default 'cohort'
        When patients enter and leave.
    window : Sequence[date | str] | None, default None
        The first and last day of a period or hybrid design.
    recent_from : date | str | None, default None
        In a hybrid design, those diagnosed on or after this day enter at diagnosis.
    windows : Mapping[str, Any] | None, default None
        A series of windows, in place of `design` and `window`. Keys: from, to, length, step, align, design,
        last_diagnosis, complete_at.
    conditional_on : str | float | Fraction | None, default None
        Follow only those alive at this time, from this time.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """

def data_quality(
    patients: Any,
    popmort: Any = None,
    *,
    old_age: int = 100,
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""Exclusions and signs of poor follow-up, by stratum.

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    old_age : int, default 100
        Patients last known alive at this age or older are counted, as a sign of missed deaths.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """

def describe(
    patients: Any,
    popmort: Any = None,
    *,
    variables: Sequence[str] | str | None = None,
    numbers: Sequence[str] | str = [],
    categories: Sequence[str] | str = [],
    summary: Sequence[Literal['median', 'mean']] | Literal['median', 'mean'] = ['median'],
    follow_up: bool = True,
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""The patients' characteristics: counts of each level, medians or means of numbers, follow-up and deaths.

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    variables : Sequence[str] | str | None, default None
        The roles, groups or columns to describe, in order. Default: sex, age and every group, unless it is in
        `by`.
    numbers : Sequence[str] | str, default []
        The variables to summarise as numbers. By default, so are those with over ten numeric values and no
        labels.
    categories : Sequence[str] | str, default []
        The variables to count by level, however many numeric values they have.
    summary : Sequence[Literal['median', 'mean']] | Literal['median', 'mean'], default ['median']
        For numbers: the median with the quartiles, the mean with the standard deviation, or both.
    follow_up : bool, default True
        Add the time followed and the deaths, if the file has them.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """

def distribution_check(
    patients: Any,
    popmort: Any = None,
    *,
    distribution: Sequence[Literal['exponential', 'weibull', 'lognormal', 'log_logistic', 'exponential_cure', 'weibull_cure', 'gompertz']] | Literal['exponential', 'weibull', 'lognormal', 'log_logistic', 'exponential_cure', 'weibull_cure', 'gompertz'] = ['exponential', 'weibull', 'lognormal', 'log_logistic'],
    trial_cure: Sequence[float] | float = [],
    event: str = 'dead',
    weight: str | None = None,
    design: Literal['cohort', 'period', 'hybrid'] = 'cohort',
    window: Sequence[date | str] | None = None,
    recent_from: date | str | None = None,
    windows: Mapping[str, Any] | None = None,
    conditional_on: str | float | Fraction | None = None,
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""Kaplan-Meier's estimate on the scales on which each distribution is a straight line.

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    distribution : Sequence[Literal['exponential', 'weibull', 'lognormal', 'log_logistic', 'exponential_cure', 'weibull_cure', 'gompertz']] | Literal['exponential', 'weibull', 'lognormal', 'log_logistic', 'exponential_cure', 'weibull_cure', 'gompertz'], default ['exponential', 'weibull', 'lognormal', 'log_logistic']
        The distributions to check.
    trial_cure : Sequence[float] | float, default []
        Cure fractions to try, for exponential_cure, weibull_cure and gompertz. Each gives a line.
    event : str, default 'dead'
        dead, lost, or a cause: cancer_death, other_death or a name from patients.causes. Other exits are
        censored.
    weight : str | None, default None
        A column with a weight, 0 or more, for each patient.
    design : Literal['cohort', 'period', 'hybrid'], default 'cohort'
        When patients enter and leave.
    window : Sequence[date | str] | None, default None
        The first and last day of a period or hybrid design.
    recent_from : date | str | None, default None
        In a hybrid design, those diagnosed on or after this day enter at diagnosis.
    windows : Mapping[str, Any] | None, default None
        A series of windows, in place of `design` and `window`. Keys: from, to, length, step, align, design,
        last_diagnosis, complete_at.
    conditional_on : str | float | Fraction | None, default None
        Follow only those alive at this time, from this time.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """

def excess_hazard(
    patients: Any,
    popmort: Any = None,
    *,
    likelihood: Literal['poisson', 'poisson_grouped', 'esteve', 'hakulinen_tenkanen'] = 'poisson',
    expected_rates: Literal['interval', 'exact'] = 'interval',
    standardise_for: Sequence[str] | str = [],
    impute: Mapping[str, Any] | Sequence[str] | str | None = None,
    breaks: str | Sequence[str | float | Fraction] = ...,
    terms: Sequence[str] | str,
    profiles: Mapping[str, Mapping[str, bool | int | float | str]] = {},
    reference: Mapping[str, bool | int | float | str] = {},
    robust: bool = False,
    cluster: str | None = None,
    event: str = 'dead',
    weight: str | None = None,
    design: Literal['cohort', 'period', 'hybrid'] = 'cohort',
    window: Sequence[date | str] | None = None,
    recent_from: date | str | None = None,
    windows: Mapping[str, Any] | None = None,
    conditional_on: str | float | Fraction | None = None,
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""Regression of the mortality that patients have beyond that of the population.

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    likelihood : Literal['poisson', 'poisson_grouped', 'esteve', 'hakulinen_tenkanen'], default 'poisson'
        How the model is fitted.
    expected_rates : Literal['interval', 'exact'], default 'interval'
        Take the population rate at each interval's start, or change it at every birthday and New Year.
    standardise_for : Sequence[str] | str, default []
        Categorical columns for each of whose levels survival is standardised, as if every patient had that level.
    impute : Mapping[str, Any] | Sequence[str] | str | None, default None
        Fill missing covariates by multiple imputation, instead of leaving those patients out. Keys: variables,
        auxiliary, imputations, seed, numeric, cycles, supplied.
    breaks : str | Sequence[str | float | Fraction], required
        The limits of the intervals, such as `0 to 5 by 1`. Follow-up ends at the last. It is required, unless a
        protocol gives it.
    terms : Sequence[str] | str, required
        The terms. `interval` is the interval's number and `time` its midpoint; an intercept is always added.
    profiles : Mapping[str, Mapping[str, bool | int | float | str]], default {}
        Named sets of covariate values, for each of which survival is predicted.
    reference : Mapping[str, bool | int | float | str], default {}
        The reference level of a categorical column, where it is not the first.
    robust : bool, default False
        Robust (sandwich) standard errors, for sampling weights and for several rows of one patient_id.
    cluster : str | None, default None
        A column within whose values rows may be correlated. It implies `robust`. Default: patient_id or the row.
    event : str, default 'dead'
        dead, lost, or a cause: cancer_death, other_death or a name from patients.causes. Other exits are
        censored.
    weight : str | None, default None
        A column with a weight, 0 or more, for each patient.
    design : Literal['cohort', 'period', 'hybrid'], default 'cohort'
        When patients enter and leave.
    window : Sequence[date | str] | None, default None
        The first and last day of a period or hybrid design.
    recent_from : date | str | None, default None
        In a hybrid design, those diagnosed on or after this day enter at diagnosis.
    windows : Mapping[str, Any] | None, default None
        A series of windows, in place of `design` and `window`. Keys: from, to, length, step, align, design,
        last_diagnosis, complete_at.
    conditional_on : str | float | Fraction | None, default None
        Follow only those alive at this time, from this time.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """

def flexible(
    patients: Any,
    popmort: Any = None,
    *,
    df: int | None = None,
    knots: Literal['stpm3', 'stpm2'] | Sequence[float] | Mapping[str, Any] = 'stpm3',
    time_varying: Mapping[str, int | Sequence[float] | Mapping[str, Any]] = {},
    winsorise: Mapping[str, Sequence[float]] = {},
    origin: Mapping[str, Literal['mean', 'lowest', 'highest'] | float] = {},
    net: bool = False,
    cure: bool = False,
    censor_at: str | float | Fraction | None = None,
    fallback: Literal['auto'] | Sequence[Mapping[str, Any]] = [],
    impute: Mapping[str, Any] | Sequence[str] | str | None = None,
    profiles: Mapping[str, Mapping[str, bool | int | float | str]] = {},
    standardise: Mapping[str, Mapping[str, Any] | None] | Mapping[str, Any] | str = {'all': {}},
    contrasts: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    times: str | float | Fraction | Sequence[str | float | Fraction] = [],
    given: str | float | Fraction | Sequence[str | float | Fraction] = [],
    quantiles: Sequence[float] | float = [0.5],
    mean_to: str | float | Fraction | Sequence[str | float | Fraction] = [],
    crude_probabilities: bool = False,
    avoidable_deaths: Mapping[str, Any] | bool | None = None,
    life_lost: Mapping[str, Any] | bool | None = None,
    reference_population: Any = None,
    limits: Literal['log-log', 'log', 'logit', 'arcsine', 'plain'] = 'log-log',
    terms: Sequence[str] | str = [],
    reference: Mapping[str, bool | int | float | str] = {},
    robust: bool = False,
    cluster: str | None = None,
    event: str = 'dead',
    weight: str | None = None,
    design: Literal['cohort', 'period', 'hybrid'] = 'cohort',
    window: Sequence[date | str] | None = None,
    recent_from: date | str | None = None,
    windows: Mapping[str, Any] | None = None,
    conditional_on: str | float | Fraction | None = None,
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""Flexible parametric (Royston-Parmar) models, with standardised survival, life lost and avoidable deaths.

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    df : int | None, default None
        Degrees of freedom of the baseline, a spline of log time. 1 is a Weibull model. Default: 5.
    knots : Literal['stpm3', 'stpm2'] | Sequence[float] | Mapping[str, Any], default 'stpm3'
        stpm3 puts the knots of time at even centiles of the deaths, and stpm2 rounds those. Or the baseline's
        own. Keys: times, inner, centiles.
    time_varying : Mapping[str, int | Sequence[float] | Mapping[str, Any]], default {}
        The terms whose effects change with time, each with its degrees of freedom or its knots, as in `{age: 2}`.
        Keys: times, inner, centiles.
    winsorise : Mapping[str, Sequence[float]], default {}
        Numbers that the model holds between two of their centiles, as in `{age: [2, 98]}`.
    origin : Mapping[str, Literal['mean', 'lowest', 'highest'] | float], default {}
        Where a number's columns are 0, which matters if its effect varies. Default: a spline is centred on its
        mean.
    net : bool, default False
        Add the population's rates to the hazard, so that the model describes net survival.
    cure : bool, default False
        Make the hazard 0 from the last knot, which gives a cure fraction.
    censor_at : str | float | Fraction | None, default None
        Censor everyone at this time.
    fallback : Literal['auto'] | Sequence[Mapping[str, Any]], default []
        Ever simpler models. A stratum uses the first that has estimates and deaths enough. `auto` makes such a
        list. Keys: df, knots, terms, time_varying.
    impute : Mapping[str, Any] | Sequence[str] | str | None, default None
        Columns whose missing values are filled by multiple imputation. Keys: variables, auxiliary, imputations,
        seed, numeric, cycles, supplied.
    profiles : Mapping[str, Mapping[str, bool | int | float | str]], default {}
        Named sets of covariate values to predict for, with sex, age and diagnosis_year where rates are needed.
    standardise : Mapping[str, Mapping[str, Any] | None] | Mapping[str, Any] | str, default {'all': {}}
        Named groups of patients whose predictions are averaged, or a standard such as icss1. Default: all
        patients. Keys: over, weights, weights_for, sparse, where, set, set_population.
    contrasts : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Differences and ratios between profiles or standardised groups, in every measure. Keys: compare,
        reference.
    times : str | float | Fraction | Sequence[str | float | Fraction], default []
        The times of `summary`. Default: those of 1, 5 and 10 that are within the follow-up.
    given : str | float | Fraction | Sequence[str | float | Fraction], default []
        Also predict for those who have survived to each of these times.
    quantiles : Sequence[float] | float, default [0.5]
        The shares of patients with the event at which to give the time.
    mean_to : str | float | Fraction | Sequence[str | float | Fraction], default []
        The times up to which to give the restricted mean.
    crude_probabilities : bool, default False
        Add all-cause survival, and the probabilities of death from the cancer and from other causes.
    avoidable_deaths : Mapping[str, Any] | bool | None, default None
        For each standardised group that sets a value: the deaths that this avoids by each of `times`. Keys:
        years.
    life_lost : Mapping[str, Any] | bool | None, default None
        Add life expectancy and its loss, under three ways of extrapolating. Keys: horizon, after.
    reference_population : Any, default None
        A second population table, whose rates take the place of the patients' own in every prediction. Keys:
        path, encoding, delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table,
        catalog, missing, unknown, suffixes, aliases, table, files, layout, columns, quantity, words, sex, match,
        select, years, per, abridged, fill_years, max_age, carry_forward, check_plausibility, year, only_sex.
    limits : Literal['log-log', 'log', 'logit', 'arcsine', 'plain'], default 'log-log'
        The scale of limits for probabilities. `plain` also gives plain limits to every other prediction.
    terms : Sequence[str] | str, default []
        A bare name is categorical; also a:b, linear(x), log(x), spline(x, df) and step(x, cuts).
    reference : Mapping[str, bool | int | float | str], default {}
        The reference level of a categorical column, where it is not the first.
    robust : bool, default False
        Robust (sandwich) standard errors, for sampling weights and for several rows of one patient_id.
    cluster : str | None, default None
        A column within whose values rows may be correlated. It implies `robust`. Default: patient_id or the row.
    event : str, default 'dead'
        dead, lost, or a cause: cancer_death, other_death or a name from patients.causes. Other exits are
        censored.
    weight : str | None, default None
        A column with a weight, 0 or more, for each patient.
    design : Literal['cohort', 'period', 'hybrid'], default 'cohort'
        When patients enter and leave.
    window : Sequence[date | str] | None, default None
        The first and last day of a period or hybrid design.
    recent_from : date | str | None, default None
        In a hybrid design, those diagnosed on or after this day enter at diagnosis.
    windows : Mapping[str, Any] | None, default None
        A series of windows, in place of `design` and `window`. Keys: from, to, length, step, align, design,
        last_diagnosis, complete_at.
    conditional_on : str | float | Fraction | None, default None
        Follow only those alive at this time, from this time.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """

def incidence(
    patients: Any,
    popmort: Any = None,
    *,
    standardise: Mapping[str, Any] | Sequence[Literal['european_2013', 'european_1976', 'segi', 'who', 'nordic', 'us_2000']] | Literal['european_2013', 'european_1976', 'segi', 'who', 'nordic', 'us_2000'] | bool | None = {},
    limits: Literal['tiwari', 'fay_feuer'] = 'tiwari',
    deaths: Literal['table', 'patients', False] | None = None,
    cumulative_risk_to: int = 74,
    annual_change: Literal['weighted', 'unweighted', False] = 'weighted',
    by_age: bool = True,
    years: Sequence[int] | None = None,
    windows: Mapping[str, Any] | None = None,
    case_exclusions: Sequence[str] | str | None = None,
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    population: Any = None,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""Cases and deaths per 100,000 person-years: crude, by age and standardised, for periods and for years.

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    standardise : Mapping[str, Any] | Sequence[Literal['european_2013', 'european_1976', 'segi', 'who', 'nordic', 'us_2000']] | Literal['european_2013', 'european_1976', 'segi', 'who', 'nordic', 'us_2000'] | bool | None, default {}
        The standard populations. Their names may stand alone, and `false` gives crude rates only. Keys: over,
        weights.
    limits : Literal['tiwari', 'fay_feuer'], default 'tiwari'
        The gamma limits of standardised rates. Fay and Feuer's upper limit is the higher.
    deaths : Literal['table', 'patients', False] | None, default None
        `table` gives mortality from the pipeline's `deaths`, and is the default if there is one. `patients` gives
        incidence-based mortality from the patient file. In Python, the table itself may be given, as `population`
        is.
    cumulative_risk_to : int, default 74
        The last age of the cumulative risk, which must end a five-year band.
    annual_change : Literal['weighted', 'unweighted', False], default 'weighted'
        How the line through the yearly log rates is fitted: with weights (rate / SE)^2, or with none.
    by_age : bool, default True
        Whether to give the rate of each band of age.
    years : Sequence[int] | None, default None
        The first and last calendar year. Default: the whole years that the patient file covers.
    windows : Mapping[str, Any] | None, default None
        A series of periods, in place of `years`, such as {from: 1999, to: 2013, length: 5}. Keys: from, to,
        length, step, align, design, last_diagnosis, complete_at.
    case_exclusions : Sequence[str] | str | None, default None
        The exclusions that say what is no case, beside not_malignant and repeated records of one cancer. No other
        exclusion is applied.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    population : Any, default None
        The population's person-years: a frame, a path, or a mapping with one as `table` and how to read it. Keys:
        path, encoding, delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table,
        catalog, missing, unknown, suffixes, aliases, files, columns, sex, words, match, select, years, unit,
        optional.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """

def life_table(
    patients: Any,
    popmort: Any = None,
    *,
    breaks: str | Sequence[str | float | Fraction] = ...,
    conditional_on: str | float | Fraction | Sequence[str | float | Fraction] | None = None,
    methods: Sequence[Literal['ederer1', 'ederer2', 'hakulinen', 'pohar_perme', 'observed']] | Literal['ederer1', 'ederer2', 'hakulinen', 'pohar_perme', 'observed'] = [],
    interval_survival: Literal['actuarial', 'hazard', 'product_limit'] | None = None,
    expected_rates: Literal['interval', 'exact'] | None = None,
    limits: Literal['auto', 'log-log', 'log', 'logit', 'arcsine', 'plain', 'cube-root'] = 'auto',
    standardise: Mapping[str, Any] | None = None,
    crude_probabilities: bool = False,
    contrasts: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    annual_change: bool = False,
    mean_survival: Mapping[str, Any] | bool | None = None,
    avoidable_deaths: Mapping[str, Any] | None = None,
    impute: Mapping[str, Any] | Sequence[str] | str | None = None,
    event: str = 'dead',
    weight: str | None = None,
    design: Literal['cohort', 'period', 'hybrid'] = 'cohort',
    window: Sequence[date | str] | None = None,
    recent_from: date | str | None = None,
    windows: Mapping[str, Any] | None = None,
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""Observed, relative and net survival by interval.

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    breaks : str | Sequence[str | float | Fraction], required
        The ends of the intervals, in years, such as `[0 to 1 by 1/12, 2 to 10 by 1]`. It is required, unless a
        protocol gives it.
    conditional_on : str | float | Fraction | Sequence[str | float | Fraction] | None, default None
        Follow only those alive at this time, from this time. A list, such as `0 to 5 by 1`, leaves the tables as
        from diagnosis, and adds the survival from each of its times.
    methods : Sequence[Literal['ederer1', 'ederer2', 'hakulinen', 'pohar_perme', 'observed']] | Literal['ederer1', 'ederer2', 'hakulinen', 'pohar_perme', 'observed'], default []
        Default: ederer2, or observed survival alone when there is no popmort or `event` is not `dead`.
    interval_survival : Literal['actuarial', 'hazard', 'product_limit'] | None, default None
        `product_limit` does not depend on the breaks, and is the one to use unless old figures must be matched.
        Default: actuarial; hazard when anyone enters late; product_limit for a series of cohort and period
        windows.
    expected_rates : Literal['interval', 'exact'] | None, default None
        Take the population rate at each interval's start, or change it at every birthday and New Year. Default:
        exact for product_limit, and otherwise interval.
    limits : Literal['auto', 'log-log', 'log', 'logit', 'arcsine', 'plain', 'cube-root'], default 'auto'
        The scale of the confidence limits. `auto` is log-log, except where relative or net survival is close to
        1. `cube-root` keeps its level better in small strata.
    standardise : Mapping[str, Any] | None, default None
        Add survival that is standardised over a group, usually of age, or over several for an index. Keys: over,
        weights, weights_for, sparse, method.
    crude_probabilities : bool, default False
        Add the probabilities of death from cancer and from other causes.
    contrasts : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Differences between strata. Keys: compare, reference, times.
    annual_change : bool, default False
        Add the average annual change in survival over the `windows`.
    mean_survival : Mapping[str, Any] | bool | None, default None
        Add the expectation of life with and without the cancer, and the life lost. `true` takes the defaults.
        Keys: later_survival, last_intervals, horizon, by_age.
    avoidable_deaths : Mapping[str, Any] | None, default None
        Add the deaths that each stratum would be spared with the relative survival of another. Keys: compare,
        reference, years.
    impute : Mapping[str, Any] | Sequence[str] | str | None, default None
        Fill the missing values of a `by` column, such as stage, by multiple imputation. Keys: variables,
        auxiliary, imputations, seed, numeric, cycles, supplied.
    event : str, default 'dead'
        dead, lost, or a cause: cancer_death, other_death or a name from patients.causes. Other exits are
        censored.
    weight : str | None, default None
        A column with a weight, 0 or more, for each patient.
    design : Literal['cohort', 'period', 'hybrid'], default 'cohort'
        When patients enter and leave.
    window : Sequence[date | str] | None, default None
        The first and last day of a period or hybrid design.
    recent_from : date | str | None, default None
        In a hybrid design, those diagnosed on or after this day enter at diagnosis.
    windows : Mapping[str, Any] | None, default None
        A series of windows, in place of `design` and `window`. Keys: from, to, length, step, align, design,
        last_diagnosis, complete_at.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """

def mantel_byar(
    patients: Any,
    popmort: Any = None,
    *,
    changes: Mapping[str, Any] | None = None,
    compare: str,
    strata: Sequence[str] | str = [],
    missing_strata: Literal['leave_out', 'keep'] = 'leave_out',
    each_stratum: bool = False,
    censor_at: str | float | Fraction | None = None,
    event: str = 'dead',
    weight: str | None = None,
    design: Literal['cohort', 'period', 'hybrid'] = 'cohort',
    window: Sequence[date | str] | None = None,
    recent_from: date | str | None = None,
    windows: Mapping[str, Any] | None = None,
    conditional_on: str | float | Fraction | None = None,
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""The log-rank test between states that patients move between, such as before and after a transplant.

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    changes : Mapping[str, Any] | None, default None
        Default: each row is a stay in one state, from `entry_time` to its exit. Keys: patient, time, dead,
        censored.
    compare : str, required
        The column or group whose levels are compared.
    strata : Sequence[str] | str, default []
        Risk sets are formed within these, and one test pools them. (`by` gives separate tests.)
    missing_strata : Literal['leave_out', 'keep'], default 'leave_out'
        Whether patients with a missing value in `strata` are left out and counted, or form a stratum.
    each_stratum : bool, default False
        Also give the test within each of the `strata`.
    censor_at : str | float | Fraction | None, default None
        Compare the groups up to this time only.
    event : str, default 'dead'
        dead, lost, or a cause: cancer_death, other_death or a name from patients.causes. Other exits are
        censored.
    weight : str | None, default None
        A column with a weight, 0 or more, for each patient.
    design : Literal['cohort', 'period', 'hybrid'], default 'cohort'
        When patients enter and leave.
    window : Sequence[date | str] | None, default None
        The first and last day of a period or hybrid design.
    recent_from : date | str | None, default None
        In a hybrid design, those diagnosed on or after this day enter at diagnosis.
    windows : Mapping[str, Any] | None, default None
        A series of windows, in place of `design` and `window`. Keys: from, to, length, step, align, design,
        last_diagnosis, complete_at.
    conditional_on : str | float | Fraction | None, default None
        Follow only those alive at this time, from this time.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """

def parametric(
    patients: Any,
    popmort: Any = None,
    *,
    distribution: Sequence[Literal['exponential', 'weibull', 'lognormal', 'log_logistic', 'generalised_gamma', 'gompertz', 'piecewise']] | Literal['exponential', 'weibull', 'lognormal', 'log_logistic', 'generalised_gamma', 'gompertz', 'piecewise'] = ['weibull'],
    custom: Any = None,
    cuts: str | float | Fraction | Sequence[str | float | Fraction] = [],
    cure: bool = False,
    net: bool = False,
    terms: Sequence[str] | str = [],
    parameter_terms: Mapping[str, Sequence[str] | str] = {},
    fixed: Mapping[str, float] = {},
    lower: str | None = None,
    upper: str | None = None,
    censor_at: str | float | Fraction | None = None,
    compare: str | None = None,
    term_tests: Sequence[Literal['wald', 'likelihood_ratio']] | Literal['wald', 'likelihood_ratio'] = ['wald'],
    times: str | float | Fraction | Sequence[str | float | Fraction] = [],
    quantiles: Sequence[float] | float = [0.25, 0.5, 0.75],
    limits: Literal['log-log', 'log', 'logit', 'arcsine', 'plain'] = 'log-log',
    profiles: Mapping[str, Mapping[str, bool | int | float | str]] = {},
    reference: Mapping[str, bool | int | float | str] = {},
    robust: bool = False,
    cluster: str | None = None,
    event: str = 'dead',
    weight: str | None = None,
    design: Literal['cohort', 'period', 'hybrid'] = 'cohort',
    window: Sequence[date | str] | None = None,
    recent_from: date | str | None = None,
    windows: Mapping[str, Any] | None = None,
    conditional_on: str | float | Fraction | None = None,
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""Parametric survival and cure models, for observed or net survival.

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    distribution : Sequence[Literal['exponential', 'weibull', 'lognormal', 'log_logistic', 'generalised_gamma', 'gompertz', 'piecewise']] | Literal['exponential', 'weibull', 'lognormal', 'log_logistic', 'generalised_gamma', 'gompertz', 'piecewise'], default ['weibull']
        Several are fitted side by side and compared.
    custom : Any, default None
        From Python only: a distribution of the user's own.
    cuts : str | float | Fraction | Sequence[str | float | Fraction], default []
        The times at which a `piecewise` hazard changes. The last piece has no end.
    cure : bool, default False
        Fit a mixture in which a share of patients never have the event.
    net : bool, default False
        Add the population's rates to the hazard, so that the model describes net survival.
    terms : Sequence[str] | str, default []
        Terms on the first parameter: `location`, or `rate` for gompertz and piecewise.
    parameter_terms : Mapping[str, Sequence[str] | str], default {}
        Terms on the other parameters, such as scale, shape and cure.
    fixed : Mapping[str, float], default {}
        Parameters to hold at a value, which is then tested.
    lower : str | None, default None
        For censored intervals: the column with the last time known to be before the event. Empty or 0 if none.
    upper : str | None, default None
        The column with the first time known to be at or after the event. Empty if it was not seen.
    censor_at : str | float | Fraction | None, default None
        Censor everyone at this time.
    compare : str | None, default None
        A column whose groups are fitted separately, and tested against one fit for all.
    term_tests : Sequence[Literal['wald', 'likelihood_ratio']] | Literal['wald', 'likelihood_ratio'], default ['wald']
        The tests of each term. The likelihood-ratio test fits the model again for every term.
    times : str | float | Fraction | Sequence[str | float | Fraction], default []
        The times of the `summary` table.
    quantiles : Sequence[float] | float, default [0.25, 0.5, 0.75]
        The shares of patients with the event at which to give the time.
    limits : Literal['log-log', 'log', 'logit', 'arcsine', 'plain'], default 'log-log'
        The scale of limits for survival and cure. `plain` also gives plain limits to every other prediction.
    profiles : Mapping[str, Mapping[str, bool | int | float | str]], default {}
        Named sets of covariate values, for each of which survival is predicted.
    reference : Mapping[str, bool | int | float | str], default {}
        The reference level of a categorical column, where it is not the first.
    robust : bool, default False
        Robust (sandwich) standard errors, for sampling weights and for several rows of one patient_id.
    cluster : str | None, default None
        A column within whose values rows may be correlated. It implies `robust`. Default: patient_id or the row.
    event : str, default 'dead'
        dead, lost, or a cause: cancer_death, other_death or a name from patients.causes. Other exits are
        censored.
    weight : str | None, default None
        A column with a weight, 0 or more, for each patient.
    design : Literal['cohort', 'period', 'hybrid'], default 'cohort'
        When patients enter and leave.
    window : Sequence[date | str] | None, default None
        The first and last day of a period or hybrid design.
    recent_from : date | str | None, default None
        In a hybrid design, those diagnosed on or after this day enter at diagnosis.
    windows : Mapping[str, Any] | None, default None
        A series of windows, in place of `design` and `window`. Keys: from, to, length, step, align, design,
        last_diagnosis, complete_at.
    conditional_on : str | float | Fraction | None, default None
        Follow only those alive at this time, from this time.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """

def poisson(
    patients: Any,
    popmort: Any = None,
    *,
    breaks: str | Sequence[str | float | Fraction] = ...,
    terms: Sequence[str] | str,
    reference: Mapping[str, bool | int | float | str] = {},
    robust: bool = False,
    cluster: str | None = None,
    event: str = 'dead',
    weight: str | None = None,
    design: Literal['cohort', 'period', 'hybrid'] = 'cohort',
    window: Sequence[date | str] | None = None,
    recent_from: date | str | None = None,
    windows: Mapping[str, Any] | None = None,
    conditional_on: str | float | Fraction | None = None,
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""Poisson regression of the rate of an event.

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    breaks : str | Sequence[str | float | Fraction], required
        The limits of the intervals, such as `0 to 5 by 1`. Follow-up ends at the last. It is required, unless a
        protocol gives it.
    terms : Sequence[str] | str, required
        The terms. `interval` is the interval's number and `time` its midpoint; an intercept is always added.
    reference : Mapping[str, bool | int | float | str], default {}
        The reference level of a categorical column, where it is not the first.
    robust : bool, default False
        Robust (sandwich) standard errors, for sampling weights and for several rows of one patient_id.
    cluster : str | None, default None
        A column within whose values rows may be correlated. It implies `robust`. Default: patient_id or the row.
    event : str, default 'dead'
        dead, lost, or a cause: cancer_death, other_death or a name from patients.causes. Other exits are
        censored.
    weight : str | None, default None
        A column with a weight, 0 or more, for each patient.
    design : Literal['cohort', 'period', 'hybrid'], default 'cohort'
        When patients enter and leave.
    window : Sequence[date | str] | None, default None
        The first and last day of a period or hybrid design.
    recent_from : date | str | None, default None
        In a hybrid design, those diagnosed on or after this day enter at diagnosis.
    windows : Mapping[str, Any] | None, default None
        A series of windows, in place of `design` and `window`. Keys: from, to, length, step, align, design,
        last_diagnosis, complete_at.
    conditional_on : str | float | Fraction | None, default None
        Follow only those alive at this time, from this time.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """

def prevalence(
    patients: Any,
    popmort: Any = None,
    *,
    date: date | str | None = None,
    years: Sequence[int] | int | None = None,
    registered: Sequence[date | str] | None = None,
    proportions: bool = True,
    case_exclusions: Sequence[str] | str | None = None,
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    population: Any = None,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""The people who are alive on a day and were diagnosed in the years before it, allowing for those lost.

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    date : date | str | None, default None
        The day on which people are counted. Default: patients.follow_up_end.
    years : Sequence[int] | int | None, default None
        How many years back a diagnosis counts. Default: those of 1, 5 and 10 that the registry covers.
    registered : Sequence[date | str] | None, default None
        The first and last day of complete registration. Default: judged from the dates of diagnosis.
    proportions : bool, default True
        Give the prevalence per 100,000 too, if the pipeline has a `population`.
    case_exclusions : Sequence[str] | str | None, default None
        The exclusions that say what is no case, beside not_malignant and repeated records of one cancer. No other
        exclusion is applied.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    population : Any, default None
        The population's person-years: a frame, a path, or a mapping with one as `table` and how to read it. Keys:
        path, encoding, delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table,
        catalog, missing, unknown, suffixes, aliases, files, columns, sex, words, match, select, years, unit,
        optional.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """

def rank_test(
    patients: Any,
    popmort: Any = None,
    *,
    methods: Sequence[Literal['log_rank', 'gehan', 'tarone_ware', 'harrington_fleming', 'graffeo']] | Literal['log_rank', 'gehan', 'tarone_ware', 'harrington_fleming', 'graffeo'] = ['log_rank'],
    rho: float = 1,
    trend: Literal['ranks', 'values'] | Sequence[float] | bool | None = None,
    tie_correction: bool = True,
    permutation: Literal['exact', 'random'] | None = None,
    replicates: int = 10000,
    seed: int = 1,
    compare: str,
    strata: Sequence[str] | str = [],
    missing_strata: Literal['leave_out', 'keep'] = 'leave_out',
    each_stratum: bool = False,
    censor_at: str | float | Fraction | None = None,
    event: str = 'dead',
    weight: str | None = None,
    design: Literal['cohort', 'period', 'hybrid'] = 'cohort',
    window: Sequence[date | str] | None = None,
    recent_from: date | str | None = None,
    windows: Mapping[str, Any] | None = None,
    conditional_on: str | float | Fraction | None = None,
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""Tests of equal survival, or equal net survival, between groups.

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    methods : Sequence[Literal['log_rank', 'gehan', 'tarone_ware', 'harrington_fleming', 'graffeo']] | Literal['log_rank', 'gehan', 'tarone_ware', 'harrington_fleming', 'graffeo'], default ['log_rank']
        The tests. `graffeo` compares net survival, and needs population mortality.
    rho : float, default 1
        The power of pooled survival that is the weight of `harrington_fleming`.
    trend : Literal['ranks', 'values'] | Sequence[float] | bool | None, default None
        Add a test for trend, with scores 1, 2, ... (`ranks` or true), the levels' own `values`, or a list.
    tie_correction : bool, default True
        Whether the variance has the factor (n - d) / (n - 1) for d tied deaths among n at risk.
    permutation : Literal['exact', 'random'] | None, default None
        Add a p-value from every assignment of patients to the groups (a million at most), or from a sample.
    replicates : int, default 10000
        The size of the sample of assignments.
    seed : int, default 1
        Fixes the sample of assignments.
    compare : str, required
        The column or group whose levels are compared.
    strata : Sequence[str] | str, default []
        Risk sets are formed within these, and one test pools them. (`by` gives separate tests.)
    missing_strata : Literal['leave_out', 'keep'], default 'leave_out'
        Whether patients with a missing value in `strata` are left out and counted, or form a stratum.
    each_stratum : bool, default False
        Also give the test within each of the `strata`.
    censor_at : str | float | Fraction | None, default None
        Compare the groups up to this time only.
    event : str, default 'dead'
        dead, lost, or a cause: cancer_death, other_death or a name from patients.causes. Other exits are
        censored.
    weight : str | None, default None
        A column with a weight, 0 or more, for each patient.
    design : Literal['cohort', 'period', 'hybrid'], default 'cohort'
        When patients enter and leave.
    window : Sequence[date | str] | None, default None
        The first and last day of a period or hybrid design.
    recent_from : date | str | None, default None
        In a hybrid design, those diagnosed on or after this day enter at diagnosis.
    windows : Mapping[str, Any] | None, default None
        A series of windows, in place of `design` and `window`. Keys: from, to, length, step, align, design,
        last_diagnosis, complete_at.
    conditional_on : str | float | Fraction | None, default None
        Follow only those alive at this time, from this time.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """

def rates(
    patients: Any,
    popmort: Any = None,
    *,
    breaks: str | Sequence[str | float | Fraction] = ...,
    per: float = 1,
    robust: bool = False,
    event: str = 'dead',
    weight: str | None = None,
    design: Literal['cohort', 'period', 'hybrid'] = 'cohort',
    window: Sequence[date | str] | None = None,
    recent_from: date | str | None = None,
    windows: Mapping[str, Any] | None = None,
    conditional_on: str | float | Fraction | None = None,
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""Events, person-time and their ratio in each interval of follow-up.

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    breaks : str | Sequence[str | float | Fraction], required
        The limits of the intervals, such as `0 to 10 by 1`. It is required, unless a protocol gives it.
    per : float, default 1
        The person-time that a rate refers to, such as 1000.
    robust : bool, default False
        Robust (sandwich) standard errors, for sampling weights and for several rows of one patient_id.
    event : str, default 'dead'
        dead, lost, or a cause: cancer_death, other_death or a name from patients.causes. Other exits are
        censored.
    weight : str | None, default None
        A column with a weight, 0 or more, for each patient.
    design : Literal['cohort', 'period', 'hybrid'], default 'cohort'
        When patients enter and leave.
    window : Sequence[date | str] | None, default None
        The first and last day of a period or hybrid design.
    recent_from : date | str | None, default None
        In a hybrid design, those diagnosed on or after this day enter at diagnosis.
    windows : Mapping[str, Any] | None, default None
        A series of windows, in place of `design` and `window`. Keys: from, to, length, step, align, design,
        last_diagnosis, complete_at.
    conditional_on : str | float | Fraction | None, default None
        Follow only those alive at this time, from this time.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """

def reference_adjusted(
    patients: Any,
    popmort: Any = None,
    *,
    reference_population: Any,
    times: str | float | Fraction | Sequence[str | float | Fraction],
    standardise: Mapping[str, Any] | None = None,
    limits: Literal['auto', 'log-log', 'log', 'logit', 'arcsine', 'plain'] = 'auto',
    robust: bool = False,
    event: str = 'dead',
    weight: str | None = None,
    design: Literal['cohort', 'period', 'hybrid'] = 'cohort',
    window: Sequence[date | str] | None = None,
    recent_from: date | str | None = None,
    windows: Mapping[str, Any] | None = None,
    conditional_on: str | float | Fraction | None = None,
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""Survival and crude probabilities of death, had the patients a reference population's other mortality.

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    reference_population : Any, required
        The second table: a bundled table's name, a path, or the keys of `popmort`. From Python, also a frame.
        Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names, positions, sheet,
        db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns, quantity, words,
        sex, match, select, years, per, abridged, fill_years, max_age, carry_forward, check_plausibility, year,
        only_sex.
    times : str | float | Fraction | Sequence[str | float | Fraction], required
        The times of the `summary` table, in years.
    standardise : Mapping[str, Any] | None, default None
        Weight each patient by their group's share of a standard, over its share of the stratum. Keys: over,
        weights, weights_for, sparse.
    limits : Literal['auto', 'log-log', 'log', 'logit', 'arcsine', 'plain'], default 'auto'
        The scale of the confidence limits. `auto` is log-log, except where the index is close to 1.
    robust : bool, default False
        Robust (sandwich) standard errors, for sampling weights and for several rows of one patient_id.
    event : str, default 'dead'
        dead, lost, or a cause: cancer_death, other_death or a name from patients.causes. Other exits are
        censored.
    weight : str | None, default None
        A column with a weight, 0 or more, for each patient.
    design : Literal['cohort', 'period', 'hybrid'], default 'cohort'
        When patients enter and leave.
    window : Sequence[date | str] | None, default None
        The first and last day of a period or hybrid design.
    recent_from : date | str | None, default None
        In a hybrid design, those diagnosed on or after this day enter at diagnosis.
    windows : Mapping[str, Any] | None, default None
        A series of windows, in place of `design` and `window`. Keys: from, to, length, step, align, design,
        last_diagnosis, complete_at.
    conditional_on : str | float | Fraction | None, default None
        Follow only those alive at this time, from this time.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """

def standardised_ratio(
    patients: Any,
    popmort: Any = None,
    *,
    breaks: str | Sequence[str | float | Fraction] | None = None,
    second_cancers: bool = False,
    second_site: str | None = None,
    latency: str | float | Fraction | None = None,
    reference_population: Any = None,
    case_exclusions: Sequence[str] | str | None = None,
    event: str = 'dead',
    weight: str | None = None,
    design: Literal['cohort', 'period', 'hybrid'] = 'cohort',
    window: Sequence[date | str] | None = None,
    recent_from: date | str | None = None,
    windows: Mapping[str, Any] | None = None,
    conditional_on: str | float | Fraction | None = None,
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    population: Any = None,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""Observed over expected events: deaths (SMR) or second cancers (SIR), with the excess per 10,000 person-years.

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    breaks : str | Sequence[str | float | Fraction] | None, default None
        Intervals of follow-up, such as [0, 1, 5, 30]. Follow-up ends at the last. Default: all of it, undivided.
    second_cancers : bool, default False
        Count the later tumours of each patient_id in place of `event`, and give the SIR.
    second_site : str | None, default None
        The column or group by which second cancers are also given.
    latency : str | float | Fraction | None, default None
        Second cancers and person-time count only after this time. Default: 2/12, which is two months.
    reference_population : Any, default None
        Incidence rates, read as `popmort` is, with a column named as `second_site`. Default: the patient file's
        own cases over `population`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines,
        column_names, positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files,
        layout, columns, quantity, words, sex, match, select, years, per, abridged, fill_years, max_age,
        carry_forward, check_plausibility, year, only_sex.
    case_exclusions : Sequence[str] | str | None, default None
        The exclusions that say what is no second cancer, as for `incidence`.
    event : str, default 'dead'
        dead, lost, or a cause: cancer_death, other_death or a name from patients.causes. Other exits are
        censored.
    weight : str | None, default None
        A column with a weight, 0 or more, for each patient.
    design : Literal['cohort', 'period', 'hybrid'], default 'cohort'
        When patients enter and leave.
    window : Sequence[date | str] | None, default None
        The first and last day of a period or hybrid design.
    recent_from : date | str | None, default None
        In a hybrid design, those diagnosed on or after this day enter at diagnosis.
    windows : Mapping[str, Any] | None, default None
        A series of windows, in place of `design` and `window`. Keys: from, to, length, step, align, design,
        last_diagnosis, complete_at.
    conditional_on : str | float | Fraction | None, default None
        Follow only those alive at this time, from this time.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    population : Any, default None
        The population's person-years: a frame, a path, or a mapping with one as `table` and how to read it. Keys:
        path, encoding, delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table,
        catalog, missing, unknown, suffixes, aliases, files, columns, sex, words, match, select, years, unit,
        optional.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """

def turnbull(
    patients: Any,
    popmort: Any = None,
    *,
    lower: str,
    upper: str,
    weight: str | None = None,
    limits: Literal['log-log', 'log', 'logit', 'arcsine', 'plain'] = 'log-log',
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""Survival from times that are known only to lie in an interval (lower, upper].

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    lower : str, required
        The column with the last time known to be before the event. Empty or 0 if there is none.
    upper : str, required
        The column with the first time known to be at or after it. Empty if the event was not seen.
    weight : str | None, default None
        A column with the number of patients that each row stands for.
    limits : Literal['log-log', 'log', 'logit', 'arcsine', 'plain'], default 'log-log'
        The scale of the confidence limits.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """

def years_lost(
    patients: Any,
    popmort: Any = None,
    *,
    exposure: Sequence[str] | str,
    at: Mapping[str, bool | int | float | str] = {},
    start: str | float | Fraction,
    end: str | float | Fraction,
    after_last_event: Literal['stop', 'flat'] = 'stop',
    replicates: int = 500,
    seed: int = 123456789,
    ties: Literal['breslow', 'efron', 'discrete'] = 'breslow',
    time_scale: Literal['follow_up', 'age'] = 'follow_up',
    baseline: Literal['breslow', 'product_limit'] = 'breslow',
    terms: Sequence[str] | str = [],
    reference: Mapping[str, bool | int | float | str] = {},
    robust: bool = False,
    cluster: str | None = None,
    event: str = 'dead',
    weight: str | None = None,
    design: Literal['cohort', 'period', 'hybrid'] = 'cohort',
    window: Sequence[date | str] | None = None,
    recent_from: date | str | None = None,
    windows: Mapping[str, Any] | None = None,
    conditional_on: str | float | Fraction | None = None,
    title: str | None = None,
    where: str | None = None,
    by: Sequence[str] | str = [],
    totals: Mapping[str, str] | Sequence[str] | str = {},
    level: float = 0.95,
    layout: str | None = None,
    columns: Mapping[str, Any] = {},
    icd_o3: Mapping[str, Any] | None = None,
    link: Sequence[Mapping[str, Any]] | Mapping[str, Any] = [],
    status: Mapping[str, Any] | None = None,
    cause_of_death: Mapping[str, Any] | None = None,
    causes: Mapping[str, Sequence[str] | str] = {},
    sex: Mapping[str, Any] | None = None,
    time_unit: Literal['days', 'months', 'years', 'as_is'] | None = None,
    completed_units: bool = False,
    completed_years: bool | Literal['age', 'diagnosis_year'] = False,
    spread_exits: bool = False,
    days_per_year: float = 365.25,
    century: int = 0,
    date_format: str | Mapping[str, str] | None = None,
    follow_up_end: date | str | None = None,
    presumed_alive: bool = False,
    max_rejected: float = 0.01,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal['.', ','] | None = None,
    header_line: int | None = None,
    footer_lines: int | None = None,
    column_names: Sequence[str] | None = None,
    positions: Mapping[str, Sequence[int] | str | int] = {},
    sheet: str | None = None,
    db_table: str | None = None,
    catalog: str | PathLike[str] | None = None,
    missing: Sequence[str] | str = ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N'],
    unknown: Mapping[str, Sequence[str] | str] = {},
    suffixes: Mapping[str, str] = {},
    aliases: Mapping[str, Sequence[str] | str] = {},
    protocol: str | None = None,
    derive: Mapping[str, str] = {},
    study_rules: str | None = None,
    exclusions: Mapping[str, str | Literal[False]] = {},
    first_tumour: Mapping[str, Any] | str | None = None,
    groups: Mapping[str, Mapping[str, Any]] = {},
    popmort_keys: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
) -> AnalysisResult:
    r"""Expected time to the event, and time lost, between two times or ages for each level of an exposure.

    Parameters
    ----------
    patients
        A Polars, Arrow or pandas frame, or the path of a file, or a list of paths.
    popmort
        Population mortality, if the analysis needs it: a frame, a path, or the name of a bundled table.
    exposure : Sequence[str] | str, required
        A categorical column, or a set of indicator columns. It is added to `terms`.
    at : Mapping[str, bool | int | float | str], default {}
        The value of each other column in `terms` at which the results are computed.
    start : str | float | Fraction, required
        The time or age from which to count, for those still free of the event.
    end : str | float | Fraction, required
        The time or age up to which to count.
    after_last_event : Literal['stop', 'flat'], default 'stop'
        When `end` is later than the last event: stop at that event, or carry survival flat to `end`.
    replicates : int, default 500
        The number of bootstrap samples; 0 gives no limits.
    seed : int, default 123456789
        The seed of the bootstrap.
    ties : Literal['breslow', 'efron', 'discrete'], default 'breslow'
        The likelihood for tied event times. SAS and Stata default to breslow, and R to efron.
    time_scale : Literal['follow_up', 'age'], default 'follow_up'
        With `age`, patients enter at their age at diagnosis, and every time in the analysis is an age.
    baseline : Literal['breslow', 'product_limit'], default 'breslow'
        The estimator of baseline survival.
    terms : Sequence[str] | str, default []
        A bare name is categorical; also a:b, linear(x), log(x), spline(x, df) and step(x, cuts).
    reference : Mapping[str, bool | int | float | str], default {}
        The reference level of a categorical column, where it is not the first.
    robust : bool, default False
        Robust (sandwich) standard errors, for sampling weights and for several rows of one patient_id.
    cluster : str | None, default None
        A column within whose values rows may be correlated. It implies `robust`. Default: patient_id or the row.
    event : str, default 'dead'
        dead, lost, or a cause: cancer_death, other_death or a name from patients.causes. Other exits are
        censored.
    weight : str | None, default None
        A column with a weight, 0 or more, for each patient.
    design : Literal['cohort', 'period', 'hybrid'], default 'cohort'
        When patients enter and leave.
    window : Sequence[date | str] | None, default None
        The first and last day of a period or hybrid design.
    recent_from : date | str | None, default None
        In a hybrid design, those diagnosed on or after this day enter at diagnosis.
    windows : Mapping[str, Any] | None, default None
        A series of windows, in place of `design` and `window`. Keys: from, to, length, step, align, design,
        last_diagnosis, complete_at.
    conditional_on : str | float | Fraction | None, default None
        Follow only those alive at this time, from this time.
    title : str | None, default None
        The heading in the report. Default: the analysis's name.
    where : str | None, default None
        A SQL condition that picks the patients.
    by : Sequence[str] | str, default []
        Roles, groups or columns that make the strata.
    totals : Mapping[str, str] | Sequence[str] | str, default {}
        The `by` columns that also get a total, each with the total's label (in a plain list, `all`).
    level : float, default 0.95
        The confidence level of limits.
    layout : str | None, default None
        A bundled layout's name, or a layout file, which fills in the keys that are not set here.
    columns : Mapping[str, Any], default {}
        The column that holds each role, such as {survival_time: months}. Keys: id, patient_id, sex, age,
        birth_date, diagnosis_date, diagnosis_year, exit_date, survival_time, death_date, last_contact_date,
        death_time, last_contact_time, entry_time, potential_end_date, status, cause_of_death.
    icd_o3 : Mapping[str, Any] | None, default None
        The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them. Keys: topography,
        morphology, behaviour.
    link : Sequence[Mapping[str, Any]] | Mapping[str, Any], default []
        Further files to join by a key, such as [{path: deaths.csv, by: person_id}]. Keys: path, encoding,
        delimiter, decimal, header_line, footer_lines, column_names, positions, sheet, db_table, catalog, missing,
        unknown, suffixes, aliases, by.
    status : Mapping[str, Any] | None, default None
        What the status codes mean. A row with any other code is rejected. Keys: dead, alive, lost, cancer_death.
    cause_of_death : Mapping[str, Any] | None, default None
        Which causes mean death from the cancer. Keys: cancer, seer, if_missing.
    causes : Mapping[str, Sequence[str] | str], default {}
        Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that
        key, of status. A death has the first that fits, after the cancer. Each name can be an `event`.
    sex : Mapping[str, Any] | None, default None
        The codes that mean male and female. They replace the known ones: 1/2, M/F and male/female. Keys: male,
        female.
    time_unit : Literal['days', 'months', 'years', 'as_is'] | None, default None
        The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort.
    completed_units : bool, default False
        survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning.
    completed_years : bool | Literal['age', 'diagnosis_year'], default False
        Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start
        half a year on. Left unset, they get a warning.
    spread_exits : bool, default False
        Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
        unknown. Left unset, such dates get a warning.
    days_per_year : float, default 365.25
        The length of a year, for times that come from dates or are in days.
    century : int, default 0
        For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie
        in.
    date_format : str | Mapping[str, str] | None, default None
        A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data.
    follow_up_end : date | str | None, default None
        Everyone is censored on this day, and later diagnoses are excluded.
    presumed_alive : bool, default False
        Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen.
    max_rejected : float, default 0.01
        The share of rows that may be rejected before the run stops.
    encoding : str | None, default None
        The character encoding, such as cp1250. UTF-8 and UTF-16 are recognised.
    delimiter : str | None, default None
        The character between cells, or tab, or space. By default it is found from the file.
    decimal : Literal['.', ','] | None, default None
        The decimal mark. By default it is found from the numbers.
    header_line : int | None, default None
        The line, or the row of a sheet, that holds the column names. By default it is found below any titles.
    footer_lines : int | None, default None
        How many lines or rows at the end are not data, not counting blank ones. By default they are found.
    column_names : Sequence[str] | None, default None
        The names of all columns, for a file that has no header.
    positions : Mapping[str, Sequence[int] | str | int], default {}
        For text of fixed width, each column's first and last character, counted from 1: {id: 1-8, sex: 9}.
    sheet : str | None, default None
        The name of the sheet, in a workbook that has several tables.
    db_table : str | None, default None
        The table, in a DuckDB, SQLite, R or SAS transport file that has several.
    catalog : str | PathLike[str] | None, default None
        A .sas7bcat file of value labels. By default, formats.sas7bcat beside a SAS file.
    missing : Sequence[str] | str, default ['NA', 'N/A', '#N/A', '<NA>', 'NULL', 'NaN', '.', '\\N']
        The text that means a missing value in any column, in any letter case. An empty cell always does.
    unknown : Mapping[str, Sequence[str] | str], default {}
        For each column, further codes that mean a missing value, such as {age: 999}.
    suffixes : Mapping[str, str], default {}
        For each column, a word to drop from the end of its cells, such as {age: years}.
    aliases : Mapping[str, Sequence[str] | str], default {}
        For a column name that the file lacks, the headers that may stand for it. The first that is present does.
    protocol : str | None, default None
        recommended, nordcan or a .yaml file. It fills in the methods, standards and rules that are not set here
        and, without `analyses`, gives a national report.
    derive : Mapping[str, str], default {}
        Name: a SQL expression that makes a new column, such as {spread: "left(stage, 1)"}.
    study_rules : str | None, default None
        A set of exclusions: standard, nordcan or a .yaml file. They come before those under `exclusions`.
    exclusions : Mapping[str, str | Literal[False]], default {}
        Name: condition. They are applied and counted in order.
    first_tumour : Mapping[str, Any] | str | None, default None
        Keep the first tumour of each `patient`, of each patient in a named group, or of each cancer by
        `iarc_2004`. Keys: within, order, among, multiple_primaries, topography, morphology, behaviour.
    groups : Mapping[str, Mapping[str, Any]], default {}
        Name: how to make labels from a column, such as {age_group: {from: age, breaks: [15, 45, 75]}}. Keys:
        from, breaks, labels, codes, icd10, icd_o3, morphology, behaviour, missing, standards.
    popmort_keys : Mapping[str, Any] | None, default None
        How to read `popmort`. Keys: path, encoding, delimiter, decimal, header_line, footer_lines, column_names,
        positions, sheet, db_table, catalog, missing, unknown, suffixes, aliases, table, files, layout, columns,
        quantity, words, sex, match, select, years, per, abridged, fill_years, max_age, carry_forward,
        check_plausibility.
    memory : str | None, default None
        The memory to stay within. Default: 3GB.
    threads : int | None, default None
        The cores that DuckDB may use. Default: all.

    Returns
    -------
    dict[str, polars.DataFrame]
        The analysis's tables by name, with `estimates`, `patient_flow`, `warnings` and, if any row was rejected,
        `rejected`. It also has the methods `plot` and `report`.
    """
