"""The sections of `life_table` analyses. Most are the report's own opening sections; see publish/contents.py."""

from registry_surv.publish.sections.life_table.described import methods
from registry_surv.publish.sections.life_table.further import blocks

__all__ = ["blocks", "methods"]
