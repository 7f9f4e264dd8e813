import shutil

import pytest

from registry_surv.resources import bundled
from registry_surv.spec.yaml_file import read_yaml


@pytest.mark.parametrize("path", sorted(bundled("config").glob("*.yaml")), ids=lambda path: path.name)
def test_a_shipped_file_means_the_same_as_a_users_copy_of_it(path, tmp_path):
    shipped, copy = read_yaml(path), read_yaml(shutil.copyfile(path, tmp_path / path.name))
    assert shipped.content == copy.content != {}
    assert shipped.origin.lines == copy.origin.lines
