#!/usr/bin/env bash
# The demo, the tutorial and the tests of files, faults and outputs, on Windows' own Python under Wine.
# With arguments, it gives them to pytest and runs nothing else. docs/architecture.md says what it needs.
set -euo pipefail
cd "$(dirname "$0")/.."
python=${PYTHON:-python3}
win=$(realpath -m "${WINDOWS_DIR:-.windows}")

TESTS=(
  tests/test_{tutorial,disk,offline}.py
  tests/spec/test_{pipeline_file,slips,paths}.py
  tests/commands/test_init.py
  tests/ingest/test_{formats,sets,text}.py
  tests/run/test_{faults,held_files,redraw,stored_runs,unattended,outputs,exports}.py
  tests/report/test_open_data.py
  -k 'not test_no_kind_publishes'  # it runs every estimator, which takes minutes
)

for program in wine wineserver x86_64-w64-mingw32-ld; do
  command -v $program >/dev/null ||
    { echo "$program is missing. On Debian, install wine, wine64 and binutils-mingw-w64-x86-64." >&2; exit 2; }
done

# Wine 8 lacks complex arithmetic that NumPy calls, so the C runtime is the one that comes with Python.
# Without Wine's debugger, a crash ends the process and does not hang it.
export WINEPREFIX="$win/prefix" WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml=;winedbg.exe=d;ucrtbase=n,b' LANG=C.UTF-8
unset PYTHONPATH

# Under Wine, Python starts only if its streams are pipes.
windows() { true | wine "$@" 2>&1 | cat; }

# Wine's services keep the streams of whoever starts them, so they must not start in a pipe.
mkdir -p "$WINEPREFIX"
wineserver -p </dev/null >/dev/null 2>&1 || { echo "Wine is already at work in $win." >&2; exit 2; }
trap 'wineserver -k; wineserver -w' EXIT  # only this prefix's processes
wine wineboot </dev/null >/dev/null 2>&1

set_up_python() {
  rm -rf "$win/python"
  micromamba create -q -y --platform win-64 -p "$win/python" -c conda-forge --override-channels python=3.12
  wine winecfg -v win10 </dev/null >/dev/null 2>&1
  # Libraries written in Rust ask bcryptprimitives.dll for random bytes. Wine 8 has the function under another name.
  printf 'LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n' >"$win/random.def"
  x86_64-w64-mingw32-as -o "$win/empty.o" </dev/null
  x86_64-w64-mingw32-ld -shared -e 0 -o "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll" "$win"/{empty.o,random.def}
  # Wine 8 aborts in WMI and in CopyFile2, and Python can do without both.
  printf 'import sys, _winapi\nsys.modules["_wmi"] = None\ndel _winapi.CopyFile2\n' >"$win/python/Lib/sitecustomize.py"
  touch "$win/python/ready"
}

# As docs/installing.md says to.
install_offline() {
  rm -rf "$win"/{offline,venv}
  "$python" tools/offline.py --platform windows --python 3.12 --tests --out "$win/offline"
  (
    cd "$win"
    windows python/python.exe -m venv venv
    for list in requirements requirements-test; do
      windows venv/Scripts/python.exe -m pip install --quiet --no-compile --no-index -r "offline/$list.txt"
    done
  )
  cat constraints.txt pyproject.toml >"$win/venv/made-from"
}

install_our_wheel() {
  rm -rf "$win/wheel"
  "$python" -m pip wheel --quiet --no-deps --wheel-dir "$win/wheel" .
  (cd "$win" && windows venv/Scripts/python.exe -m pip install --quiet --no-compile --no-index --no-deps --force-reinstall wheel/*.whl)
}

[ -f "$win/python/ready" ] || set_up_python
if cat constraints.txt pyproject.toml | cmp -s - "$win/venv/made-from"; then install_our_wheel; else install_offline; fi

# Wine reads \\server\share from this folder.
mkdir -p "$WINEPREFIX/dosdevices/unc/server/share"
export REGISTRY_SURV_TEST_SHARE='\\server\share'

if [ $# = 0 ]; then
  rm -rf "$win"/{demo,demo-data}
  (
    cd "$win"
    windows venv/Scripts/registry-surv.exe demo --patients 5000 --out demo
    windows venv/Scripts/registry-surv.exe verify demo
  )
  set -- "${TESTS[@]}"
fi
windows "$win/venv/Scripts/python.exe" -m pytest -q -p no:cacheprovider "$@"
