"""NORDCAN's standards, from config/standards/."""

from pathlib import Path

from registry_surv.analyses._shared.standards.spec import AgeBands
from registry_surv.spec.config_files import read_config


def nordcan_bands(name: str) -> AgeBands:
    keys = read_config("standards", "nordcan", Path()).content[name]
    return AgeBands.model_validate({key: value for key, value in keys.items() if key != "sites"})


def nordcan_sites() -> dict[str, str]:
    """The sites that have another standard than nordcan1."""
    standards = read_config("standards", "nordcan", Path()).content
    return {site: name for name, keys in standards.items() for site in keys["sites"]}
