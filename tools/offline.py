"""Build a folder from which registry-surv installs with no network. It needs Python with pip, and a package index.

pip decides what a package needs by the machine that pip runs on, and not by the one that is asked for. So the
requirements are followed here, for the chosen machine, and pip only fetches the versions in constraints.txt.
"""

import argparse
import csv
import hashlib
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from email import message_from_string
from email.message import Message
from functools import cached_property, partial
from pathlib import Path, PurePosixPath

from pip._vendor.packaging.requirements import Requirement  # pip's own copy, so that nothing need be installed first
from pip._vendor.packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
OURS = "registry-surv"
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
"""Those for which every pinned version has a wheel."""


@dataclass(frozen=True)
class Platform:
    system: str
    machine: str
    tags: tuple[str, ...]

    def markers(self, python: str) -> dict[str, str]:
        return {
            "os_name": "nt" if self.system == "Windows" else "posix",
            "sys_platform": "win32" if self.system == "Windows" else self.system.lower(),
            "platform_system": self.system,
            "platform_machine": self.machine,
            "platform_python_implementation": "CPython",
            "implementation_name": "cpython",
            "python_version": python,
            "python_full_version": f"{python}.0",
        }


def _linux(machine: str) -> Platform:
    """With glibc 2.28 or later. pip does not take the tag of one glibc to include the older ones."""
    tags = (*(f"manylinux_2_{minor}" for minor in range(28, 16, -1)), "manylinux2014")
    return Platform("Linux", machine, tuple(f"{tag}_{machine}" for tag in tags))


PLATFORMS = {
    "windows": Platform("Windows", "AMD64", ("win_amd64",)),
    "linux": _linux("x86_64"),
    "linux-arm": _linux("aarch64"),
    "macos-arm": Platform("Darwin", "arm64", ("macosx_14_0_arm64",)),
}


@dataclass(frozen=True)
class Wheel:
    path: Path

    @property
    def name(self) -> str:
        return _key(self.path.name.split("-")[0])

    @cached_property
    def metadata(self) -> Message:
        with zipfile.ZipFile(self.path) as archive:
            (name,) = (name for name in archive.namelist() if name.partition(".dist-info/")[2] == "METADATA")
            return message_from_string(archive.read(name).decode())

    @property
    def version(self) -> str:
        return str(self.metadata["Version"])

    @property
    def licence(self) -> str:
        """As its makers state it. The oldest field may hold the licence's whole text, so it comes last."""
        classifiers = self.metadata.get_all("Classifier", [])
        classified = "; ".join(each.split(" :: ")[-1] for each in classifiers if each.startswith("License ::"))
        first_line = self.metadata.get("License", "").strip().partition("\n")[0]
        return self.metadata["License-Expression"] or classified or first_line or "not stated"

    def licence_texts(self) -> dict[str, bytes]:
        """By their paths in the wheel. They include those of the libraries and fonts that it bundles."""
        with zipfile.ZipFile(self.path) as archive:
            return {name: archive.read(name) for name in archive.namelist() if _is_licence(PurePosixPath(name))}

    def requires(self, markers: dict[str, str], extra: str) -> list[Requirement]:
        stated = map(Requirement, self.metadata.get_all("Requires-Dist", []))
        return [each for each in stated if not each.marker or each.marker.evaluate(markers | {"extra": extra})]


def _key(package: str) -> str:
    return canonicalize_name(package)


def _is_licence(path: PurePosixPath) -> bool:
    is_named_so = path.name.upper().startswith(("LICENSE", "LICENCE", "COPYING", "NOTICE"))
    return (is_named_so and path.suffix not in (".py", ".pyi")) or ".dist-info/licenses/" in str(path.parent / "x")


def read_pins(path: Path) -> dict[str, str]:
    lines = (line.partition("#")[0].strip() for line in path.read_text(encoding="utf-8").splitlines())
    return {_key(pin.name): f"{pin.name}{pin.specifier}" for pin in map(Requirement, filter(None, lines))}


def wheels_in(folder: Path) -> dict[str, Wheel]:
    return {wheel.name: wheel for wheel in map(Wheel, folder.glob("*.whl"))}


def needed(extra: str, folder: Path, markers: dict[str, str], fetch: Callable[[list[str]], None]) -> list[Wheel]:
    """Our wheel and all that it needs with this extra. `fetch` adds wheels to the folder, by their packages' names."""
    wheels, followed, wanted = wheels_in(folder), set(), {(OURS, ""), (OURS, extra)}
    while wanted:
        followed |= wanted
        required = [each for name, part in sorted(wanted) for each in wheels[name].requires(markers, part)]
        if lacking := sorted({_key(each.name) for each in required} - wheels.keys()):
            fetch(lacking)
            wheels = wheels_in(folder)
        for each in required:
            if not each.specifier.contains(version := wheels[_key(each.name)].version, prereleases=True):
                sys.exit(f"{each} is required, and constraints.txt has {version}.")
        wanted = {(_key(each.name), part) for each in required for part in ("", *each.extras)} - followed
    return [wheels[name] for name in sorted({name for name, _ in followed})]


def download(folder: Path, platform: Platform, python: str, names: list[str]) -> None:
    pins = read_pins(ROOT / "constraints.txt")
    if unpinned := [name for name in names if name not in pins]:
        sys.exit(f"constraints.txt has no version of {', '.join(unpinned)}, which this platform needs. Add one.")
    print(f"Fetching {', '.join(names)}", flush=True)
    target = ["--python-version", python, "--implementation", "cp", *(f"--platform={tag}" for tag in platform.tags)]
    _pip("download", "--only-binary=:all:", "--dest", str(folder), *target, *(pins[name] for name in names))


def _pip(command: str, *arguments: str) -> None:
    if subprocess.run([sys.executable, "-m", "pip", command, "--quiet", "--no-deps", *arguments]).returncode:
        sys.exit(f"pip {command} failed, as it says above. No folder was made.")


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _write_lines(path: Path, lines: Iterable[str]) -> None:
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8", newline="\n")


def write_lists(folder: Path, by_extra: dict[str, list[Wheel]]) -> None:
    """Beside wheels/: pip's list for each extra, the licences, and the checksum of every file."""
    for extra, wheels in by_extra.items():
        pins = (f"{wheel.name}=={wheel.version} --hash=sha256:{_sha256(wheel.path)}" for wheel in wheels)
        name = f"requirements-{extra}.txt" if extra else "requirements.txt"
        _write_lines(folder / name, ["--no-index", "--find-links wheels", *pins])
    (folder / "licences").mkdir()
    with (folder / "licences.csv").open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file)
        table.writerow(["package", "version", "licence", "only_for", "text"])
        for name, wheel in sorted(wheels_in(folder / "wheels").items()):
            extras = [] if wheel in by_extra[""] else [extra for extra in by_extra if wheel in by_extra[extra]]
            if texts := wheel.licence_texts():
                joined = b"\n".join(f"==== {path} ====\n".encode() + text for path, text in texts.items())
                (folder / "licences" / f"{name}.txt").write_bytes(joined)
            table.writerow([name, wheel.version, wheel.licence, " ".join(extras), f"licences/{name}.txt" * bool(texts)])
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    _write_lines(folder / "SHA256SUMS", [f"{_sha256(path)}  {path.relative_to(folder).as_posix()}" for path in files])


def build(out: Path, platform: Platform, python: str, extras: Iterable[str]) -> None:
    """The folder appears whole or not at all."""
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".{out.name}-", dir=out.parent) as scratch:
        wheels = Path(scratch, "folder", "wheels")
        _pip("wheel", "--wheel-dir", str(wheels), str(ROOT))
        fetch = partial(download, wheels, platform, python)
        by_extra = {extra: needed(extra, wheels, platform.markers(python), fetch) for extra in ("", *extras)}
        write_lists(wheels.parent, by_extra)
        wheels.parent.rename(out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--platform", choices=PLATFORMS, default="windows", help="of the machine with no network")
    parser.add_argument("--python", choices=PYTHONS, default="3.12", help="that machine's version of Python")
    parser.add_argument("--out", type=Path, help="a new folder; default: dist/offline-PLATFORM-PYTHON")
    parser.add_argument("--tests", action="store_true", help="add what the tests need")
    asked = parser.parse_args()
    out = asked.out or ROOT / "dist" / f"offline-{asked.platform}-{asked.python}"
    if out.exists():
        sys.exit(f"{out} exists already. Remove it, or name another folder with --out.")
    build(out, PLATFORMS[asked.platform], asked.python, ["r", "test"] if asked.tests else ["r"])
    print(
        f"Copy {out} to the other machine. There, in that folder: python -m pip install --no-index -r requirements.txt"
    )


if __name__ == "__main__":
    main()
