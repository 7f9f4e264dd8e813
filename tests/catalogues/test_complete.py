"""The shipped catalogues keep up with the source."""

import pytest

from registry_surv.catalogues import files
from registry_surv.catalogues.generated import generated_files


def test_the_catalogues_have_the_messages_of_the_source():
    stale = [path.name for path, text in generated_files().items() if path.read_text(encoding="utf-8") != text]
    assert not stale, "run `make generated`"


@pytest.mark.parametrize("language", files.shipped())
def test_every_message_is_translated(language):
    assert [entry.id for entry in files.untranslated(files.read_catalogue(files.shipped()[language]))] == []
