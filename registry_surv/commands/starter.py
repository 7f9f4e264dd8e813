"""A first pipeline file, written from a look at the patient file. It holds names, codes and counts, and no patient."""

import json
import os
import re
from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import Any

from registry_surv.commands.link_keys import propose_links
from registry_surv.commands.options import read_settings
from registry_surv.commands.output import printable
from registry_surv.commands.overview import OverviewLines, code_lines, overview
from registry_surv.commands.proposals import propose_roles
from registry_surv.disk import writing_in
from registry_surv.errors import DataError, PipelineError, count_of, suggest
from registry_surv.ingest.dates.imputation import read_dates
from registry_surv.ingest.raw_table import RawTable
from registry_surv.ingest.source_file import ColumnRequest, Use
from registry_surv.ingest.table import load_table
from registry_surv.spec.config_files import bundled_layouts, with_layout
from registry_surv.spec.names import simplified
from registry_surv.spec.patients import Link, Patients
from registry_surv.spec.problems import Origin
from registry_surv.spec.source import DateColumn, DateParts, Source, names_in, sex_mapping
from registry_surv.spec.yaml_file import plain_value
from registry_surv.sql import connect, identifier, one_row
from registry_surv.validate.code_checks import unusual_sex_code
from registry_surv.validate.derivations import Derivations
from registry_surv.validate.extract import read_extract
from registry_surv.validate.role_names import may_hold_a_role, unit_in_name
from registry_surv.validate.site_columns import may_hold_a_site, propose_sites


def write_starter(file: Path, out: Path, settings: list[str], linked: list[Path]) -> tuple[list[str], list[str]]:
    """Write the pipeline file. Returns an overview of the patients, and the questions that only the user can settle."""
    if out.exists():
        raise PipelineError(f"{out} exists already. Name another file with --out.")
    keys: dict[str, Any] = dict(read_settings(settings, _reading_value, "sheet=Cases"))
    source = Origin("--set").validated(Source, {**keys, "path": file})
    if source.catalog:
        keys["catalog"] = _seen_from(out, source.catalog)
    with connect() as db:
        raw = load_table(db, source, "patients", wanted=_likely_columns())
        if links := propose_links(raw, linked, _likely_columns()):
            db.execute("DROP TABLE patients")
            patients = Patients.model_validate({**source.model_dump(exclude_unset=True), "link": links})
            raw = read_extract(
                db, patients, Derivations.of(db, {}), _likely_columns(), Origin("--link"), name="patients"
            ).raw
            keys["link"] = [{"path": _seen_from(out, link.path[0]), "by": _key(link)} for link in links]
        draft = _StarterWriter(raw, source, links)
        text = draft.text({"path": _seen_from(out, file), **keys})
    with writing_in(out):
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text(text, encoding="utf-8")
    return draft.overview, draft.questions


def _key(link: Link) -> object:
    names = list(link.by)
    return link.by if names != list(link.by.values()) else names if len(names) > 1 else names[0]


def _bundled_layout(name: str) -> Patients:
    return Patients.model_validate(with_layout({"layout": name}, Path()))


def _likely_columns() -> ColumnRequest:
    """A request for only the columns whose names could lead to a proposal. An extract may have 2,000 others."""
    layouts = [_bundled_layout(name) for name in bundled_layouts()]
    names = [name for layout in layouts for name in chain(layout.named_columns(), *layout.aliases.values())]
    uses: dict[str, frozenset[Use]] = {simplified(name): frozenset({"any"}) for name in names}
    return ColumnRequest(uses, also=lambda name: may_hold_a_role(name) or may_hold_a_site(name))


def _reading_value(key: str, text: str) -> str | list[str] | dict[str, str]:
    valid = [name for name in Source.model_fields if name not in ("path", "unknown", "suffixes", "aliases")]
    if key not in valid:
        raise PipelineError(f"--set takes KEY=VALUE, with a key for reading the file. {suggest(key, valid)}")
    if key == "positions":
        return {name.strip(): span.strip() for name, _, span in (item.partition(":") for item in text.split(","))}
    return text.split(",") if key in ("column_names", "missing") else text


def _seen_from(out: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file, out.absolute().parent)).as_posix()
    except ValueError:  # on another drive
        return file.absolute().as_posix()


def _yaml(value: object) -> str:
    if isinstance(value, DateParts):
        return "{" + ", ".join(f"{part}: {_yaml(name)}" for part, name in value if name) + "}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        each = (", ".join(f"{key}: {_yaml(own)}" for key, own in item.items()) for item in value)
        return "[" + ", ".join(f"{{{text}}}" for text in each) + "]"
    is_plain = isinstance(value, str) and re.fullmatch(r"[\w./]+([ -][\w./]+)*", value) and plain_value(value) == value
    return str(value) if is_plain else json.dumps(value, ensure_ascii=False, default=str)


class _StarterWriter:
    def __init__(self, raw: RawTable, source: Source, links: list[Link]) -> None:
        self.raw = raw
        self.proposed: dict[str, Any] = source.model_dump(exclude_unset=True) | {"link": links}
        """The `patients` section, as far as the file settles it."""
        self.overview = OverviewLines()
        self.questions: list[str] = []

    def text(self, reading: dict[str, Any]) -> str:
        raw = self.raw
        layout = self._layout()
        roles, patients = self._from_layout(*layout) if layout else self._from_names()
        patients += self._try_proposal()
        others = [name for name in raw.every_name if name not in names_in(*roles.values())]
        groups, site = self._sites(layout[0] if layout else None, roles)
        lines = [
            f"# Written by `registry-surv init` from {printable(raw.title)} ({count_of(raw.rows, 'row')}).",
            "# The roles are proposals: check each, and settle every line marked TO DO.",
            *(f"# Note: {printable(note)}" for note in raw.notes),
            "",
            "protocol: recommended   # the methods, standards and rules. Leave it out to match SAS or Stata",
            "",
            "patients:",
            *(f"  {key}: {_yaml(value)}" for key, value in reading.items()),
            *(f"  {line}" for line in patients),
            "  # follow_up_end: YYYY-12-31   # censor everyone on the last day of complete follow-up",
            "",
            "# Without population mortality, the run gives observed survival. For net survival, add:",
            "# popmort:",
            "#   path: popmort.csv   # or a bundled `table: NAME`, from `registry-surv popmort list`",
            "",
            f"# Other columns, for `exclusions`, `where` and `by`: {printable(', '.join(others[:60])) or 'none'}"
            + (", ..." if len(others) > 60 else ""),
            "# study_rules: standard   # death certificate only, autopsy, age range and the like",
            "# exclusions:",
            "#   children: age < 15",
            *groups,
            "",
            "# Without `analyses`, the protocol gives a national report: by site, sex, period, age, stage and region.",
            "analyses:",
            *_analysis(site, by_sex="sex" in roles),
            "",
            "report:",
            "  title: Cancer survival",
        ]
        return "\n".join(lines) + "\n"

    def _ask(self, question: str) -> str:
        self.questions.append(question)
        return f"# TO DO: {printable(question)}"

    def _try_proposal(self) -> list[str]:
        """Read the file with the proposed settings, and return a TO DO line if the sexes look swapped."""
        keys = with_layout(self.proposed, Path())
        knows_status = "status" in keys
        if not knows_status and "status" in keys["columns"]:
            keys["status"] = {"dead": ["?"]}  # a follow-up time needs a status, though none of its codes is known yet
        if self._lacks_contact(keys["columns"]):  # how long the living were followed is not known yet
            keys["columns"] = {role: name for role, name in keys["columns"].items() if not role.startswith("death_")}
        self.overview = overview(self.raw.db, Patients.model_validate(keys), {}, knows_status=knows_status)
        if not self.overview.sexes_look_swapped:
            return []
        return [self._ask("the sexes look swapped, by the sites of their cancers: list the codes of each under `sex`")]

    def _sites(self, layout: str | None, roles: dict[str, DateColumn]) -> tuple[list[str], str | None]:
        """The lines of `groups`, and the name of the site group if the file's codes leave no doubt."""
        carried = _bundled_layout(layout).icd_o3 if layout else None
        ages = "age_group: {from: age, breaks: [15, 45, 55, 65, 75]}"
        if (sites := propose_sites(self.raw, names_in(*roles.values()), carried)) is None:
            return ["# groups:", f"#   {ages}"], None
        name = "cancer_site" if self.raw.matches("site_group") else "site_group"
        group = f"{name}: {{{', '.join(f'{key}: {_yaml(value)}' for key, value in sites.keys.items())}}}"
        if sites.question:
            return [self._ask(sites.question), "# groups:", f"#   {printable(group)}", f"#   {ages}"], None
        others = "   # or seer, or iccc3 for children" if "icd_o3" in sites.keys else ""
        groups = ["groups:", f"  {group}{others}", f"  # {ages}"]
        if "icd_o3" in sites.keys and "patient_id" in roles:
            groups.append("# first_tumour: iarc_2004   # count a cancer once, though it has several records")
        return groups, name

    def _layout(self) -> tuple[str, dict[str, DateColumn]] | None:
        """The bundled layout whose columns are all in the file, with the roles under the file's own names."""
        present = {simplified(name): name for name in self.raw.columns}
        for name in bundled_layouts():
            layout = _bundled_layout(name)
            known = {
                simplified(alias): present[simplified(choice)]
                for alias, choices in layout.aliases.items()
                for choice in choices
                if simplified(choice) in present
            } | present
            roles = {role: column for role, column in layout.columns if column}
            if all(simplified(column) in known for column in names_in(*roles.values())):
                return name, {r: known[simplified(c)] if isinstance(c, str) else c for r, c in roles.items()}
        return None

    def _from_layout(self, name: str, roles: dict[str, DateColumn]) -> tuple[dict[str, DateColumn], list[str]]:
        self.proposed["layout"] = name
        status = with_layout({"layout": name}, Path())["status"]
        meanings = "; ".join(f"{outcome} {', '.join(map(str, codes))}" for outcome, codes in status.items())
        lines = [f"layout: {name}   # it maps:", *(f"#   {role}: {_yaml(column)}" for role, column in roles.items())]
        if "patient_id" not in roles and (person := propose_roles(self.raw.columns).get("patient_id")):
            lines.append(f"columns: {{patient_id: {_yaml(person)}}}")
        question = self._ask(f"confirm the layout's status codes ({meanings}), or set your own under `status`")
        return roles, [*lines, *self._codes(str(roles["status"])), question]

    def _from_names(self) -> tuple[dict[str, DateColumn], list[str]]:
        roles = propose_roles(self.raw.columns)
        if isinstance(name := roles.get("id"), str) and "patient_id" not in roles and self._repeats(name):
            roles = {"patient_id" if role == "id" else role: column for role, column in roles.items()}
        # Dates are more exact than the whole numbers that are derived from them.
        dated = {"age": "birth_date", "diagnosis_year": "diagnosis_date", "survival_time": "exit_date"}
        spare = {
            role: roles.pop(role)
            for role, date_role in dated.items()
            if role in roles and "diagnosis_date" in roles and isinstance(roles.get(date_role), str)
        }
        self.proposed["columns"] = dict(roles)
        lines = ["columns:   # role: column in the file"]
        lines += [f"  {role}: {_yaml(column)}" for role, column in roles.items()]
        lines += [f"  # {role}: {_yaml(column)}   # would win over {dated[role]}" for role, column in spare.items()]
        is_dated = "diagnosis_date" in roles and roles.keys() & {"exit_date", "death_date"}
        if not (is_dated or roles.keys() & {"survival_time", "death_time"}):
            lines.append("  " + self._ask("map diagnosis_date and exit_date, or survival_time"))
        return roles, [*lines, *self._outcome(roles), *self._sex(roles), *self._times(roles)]

    @staticmethod
    def _lacks_contact(roles: Mapping[str, object]) -> bool:
        return any(f"death_{kind}" in roles and f"last_contact_{kind}" not in roles for kind in ("date", "time"))

    def _outcome(self, roles: dict[str, DateColumn]) -> list[str]:
        lines = self._status(roles) if "status" in roles or not roles.keys() & {"death_date", "death_time"} else []
        if self._lacks_contact(roles):
            question = "map the last contact; or, if all deaths are registered, set presumed_alive and follow_up_end"
            lines.append(f"# presumed_alive: true   {self._ask(question)}")
        if "cause_of_death" in roles:
            lines.append("# cause_of_death: {cancer: [C00-C97]}   # the causes that `event: cancer_death` counts")
        return lines

    def _status(self, roles: dict[str, DateColumn]) -> list[str]:
        lines = []
        if "status" in roles:
            lines += self._codes(str(roles["status"]))
        else:
            lines.append("  " + self._ask("map status to the column of vital status"))
        lines += [
            f"status:   {self._ask('list the status codes that mean dead and alive; they are never guessed')}",
            "  dead: []",
            "  alive: []",
            "  # lost: []           # emigrated or lost to follow-up",
            "  # cancer_death: []   # those of the dead codes that mean death from the cancer",
        ]
        return lines

    def _repeats(self, name: str) -> bool:
        column = identifier(name)
        return bool(one_row(self.raw.db, f"SELECT count({column}) > 1.01 * count(DISTINCT {column}) FROM patients")[0])

    def _codes(self, name: str) -> list[str]:
        return [f"# {printable(line)}" for line in code_lines(self.raw, name)]

    def _sex(self, roles: dict[str, DateColumn]) -> list[str]:
        if not isinstance(name := roles.get("sex"), str):
            return []
        known = self.raw.code_sql(name, sex_mapping(None))
        is_unusual = unusual_sex_code(self.raw, Patients.model_validate({"columns": {"sex": name}}), known)
        if (
            not is_unusual
            and one_row(self.raw.db, f"SELECT count({known}) >= 0.99 * count({identifier(name)}) FROM patients")[0]
        ):
            return []
        question = self._ask("list the codes for each sex, since they are not all 1/2, M/F or male/female")
        return [*self._codes(name), f"sex: {{male: [], female: []}}   {question}"]

    def _times(self, roles: dict[str, DateColumn]) -> list[str]:
        lines = []
        if isinstance(name := roles.get("survival_time") or roles.get("death_time"), str):
            unit = unit_in_name(name)
            advice = "# going by the column's name" if unit else self._ask("set time_unit to days, months or years")
            lines += [f"time_unit: {unit or ''}   {advice}", *self._rounding(name, unit, roles.get("status"))]
            self.proposed["time_unit"] = unit or "as_is"
        if isinstance(name := roles.get("diagnosis_year"), str):
            (latest,) = one_row(self.raw.db, f"SELECT max(TRY_CAST({identifier(name)} AS DOUBLE)) FROM patients")
            if latest is not None and latest < 200:
                lines.append(f"# century: 1900   {self._ask('set century, which is added to the two-digit years')}")
        try:
            read_dates(self.raw.db, self.raw, {role: given for role, given in roles.items() if role.endswith("_date")})
        except DataError as error:
            lines += [self._ask(str(error)), "# date_format:"]
            self.proposed["columns"] = {role: given for role, given in roles.items() if not role.endswith("_date")}
        return lines

    def _rounding(self, name: str, unit: str | None, status: DateColumn | None) -> list[str]:
        """Lines for `completed_units`: from a bundled layout with the same time and status columns, or a hint."""
        for title in bundled_layouts():
            layout = _bundled_layout(title)
            headers = map(simplified, layout.aliases.get(layout.columns.status or "", []))
            time = layout.columns.survival_time or ""
            if layout.completed_units and simplified(time) == simplified(name) and simplified(str(status)) in headers:
                unknown = {name: layout.unknown.get(time, [])}
                self.proposed |= {"completed_units": True, "unknown": unknown}
                return [
                    f"completed_units: true   # times are rounded down, as in the layout {title}",
                    f"unknown: {_yaml(unknown)}",
                ]
        if unit in ("months", "years") and self.raw.columns[name] == "BIGINT":
            question = f"the {unit} are whole numbers: set completed_units if they are rounded down"
            return [f"# completed_units: true   {self._ask(question)}"]
        return ["# completed_units: true   # if times are rounded down"]


def _analysis(site: str | None, *, by_sex: bool) -> list[str]:
    """The lines of the one analysis. The key findings and the cancers' pages need its totals."""
    by = [*([site] if site else []), *(["sex"] if by_sex else [])]
    return [
        "  by_site:" if site else "  survival:",
        "    kind: life_table",
        *([f"    by: [{', '.join(by)}]"] if by else []),
        *(["    totals: {sex: both sexes}"] if by_sex else []),
        "    # breaks: 0 to 10 by 1   # years; it is needed without the protocol",
    ]
