"""The offline folder has what the other machine needs, and pip refuses it once it is damaged."""

import csv
import hashlib
import subprocess
import sys
import zipfile

import pytest

from tools.offline import PLATFORMS, download, needed, write_lists

PACKAGES = {
    "registry_surv": ["Requires-Dist: A.b>=1", 'Requires-Dist: a-b[slow]; extra == "old"'],
    "a_b": [
        "License-Expression: MIT",
        'Requires-Dist: colours; platform_system == "Windows"',
        'Requires-Dist: backport; python_version < "3.12"',
        'Requires-Dist: slow; extra == "slow"',
    ],
    "colours": ["License: Copyright and many lines", "Classifier: License :: OSI Approved :: BSD License"],
    "backport": ["Requires-Dist: a-b>=2"],
    "slow": ["License: ISC"],
}


def write_wheels(folder, names):
    folder.mkdir(exist_ok=True)
    for name in (name.replace("-", "_") for name in names):
        with zipfile.ZipFile(folder / f"{name}-1.0-py3-none-any.whl", "w") as wheel:
            about, lines = f"{name}-1.0.dist-info", ["Metadata-Version: 2.4", f"Name: {name}", "Version: 1.0"]
            wheel.writestr(f"{about}/METADATA", "\n".join([*lines, *PACKAGES[name]]))
            wheel.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any")
            wheel.writestr(f"{about}/licenses/terms", f"The terms of {name}")


def resolve(folder, platform, python="3.12", extra=""):
    write_wheels(folder, ["registry-surv"])
    return needed(extra, folder, PLATFORMS[platform].markers(python), lambda names: write_wheels(folder, names))


def test_requirements_are_those_of_the_other_machine(tmp_path):
    assert [wheel.name for wheel in resolve(tmp_path, "windows")] == ["a-b", "colours", "registry-surv"]
    assert [wheel.name for wheel in resolve(tmp_path, "linux", extra="old")] == ["a-b", "registry-surv", "slow"]


def test_a_pin_that_is_too_old_or_absent_is_refused(tmp_path):
    with pytest.raises(SystemExit, match=r"a-b>=2 is required, and constraints\.txt has 1\.0"):
        resolve(tmp_path, "linux", "3.11")
    with pytest.raises(SystemExit, match="has no version of colours"):
        download(tmp_path, PLATFORMS["windows"], "3.12", ["colorama", "colours"])


def test_the_folder_has_licences_and_checksums_that_pip_checks(tmp_path):
    write_lists(tmp_path, {extra: resolve(tmp_path / "wheels", "windows", extra=extra) for extra in ("", "old")})
    rows = list(csv.DictReader((tmp_path / "licences.csv").read_text().splitlines()))
    wanted = [("MIT", ""), ("BSD License", ""), ("not stated", ""), ("ISC", "old")]
    assert [(row["licence"], row["only_for"]) for row in rows] == wanted
    assert "The terms of slow" in (tmp_path / rows[-1]["text"]).read_text()
    sums = dict(line.split("  ")[::-1] for line in (tmp_path / "SHA256SUMS").read_text().splitlines())
    assert len(sums) == 4 + 4 + 3  # wheels, their licences, and the lists
    assert all(hashlib.sha256((tmp_path / name).read_bytes()).hexdigest() == sums[name] for name in sums)

    with (tmp_path / "wheels" / "a_b-1.0-py3-none-any.whl").open("ab") as wheel:
        wheel.write(b"\0")
    install = ["install", "--dry-run", "--ignore-installed", "-r", tmp_path / "requirements.txt"]
    done = subprocess.run([sys.executable, "-m", "pip", "--isolated", *install], capture_output=True, text=True)
    assert done.returncode and "DO NOT MATCH THE HASHES" in done.stderr
