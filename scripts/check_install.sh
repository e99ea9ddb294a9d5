#!/usr/bin/env bash
# Installs iongauge as a user would, into a new environment outside the checkout, and runs the study there.
#
#     scripts/check_install.sh wheel|sdist|git
#
# PYTHON names an interpreter that has `build`. `git` installs the last commit; the others, the files as they are.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
python=$(command -v "${PYTHON:-python3}")
[[ $python == /* ]] || python=$PWD/$python
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset PYTHONPATH PYTHONDONTWRITEBYTECODE

files() { git -C "$root" ls-files --cached --others --exclude-standard "$@"; }

# From a copy, so that nothing left by an earlier build gets in. The wheel is made from the sdist.
build() {
    mkdir "$scratch/source"
    files -z | tar -C "$root" --null --ignore-failed-read -T - -cf - | tar -C "$scratch/source" -xf -
    "$python" -m build --outdir "$scratch/dist" "$scratch/source" >"$scratch/build.log" 2>&1 ||
        { cat "$scratch/build.log"; exit 1; }
}

case ${1:-} in
    wheel) build; package=$(echo "$scratch"/dist/*.whl) ;;
    sdist) build; package=$(echo "$scratch"/dist/*.tar.gz) ;;
    git) package=git+file://$root ;;
    *) echo "usage: $0 wheel|sdist|git" >&2; exit 2 ;;
esac

"$python" -m venv "$scratch/env"
bin=$scratch/env/bin
"$bin/pip" install --quiet --no-compile "$package"

# A user's own modules, named like the repository's folders, and first on the path.
mkdir "$scratch/user"
cd "$scratch/user"
for folder in "$root"/*/__init__.py; do
    name=$(basename "$(dirname "$folder")")
    echo "raise SystemExit('iongauge imported the $name.py of its user')" >"$name.py"
    files "$name" | sed 's|^api/||'
done | sort >"$scratch/expected"
test -f validation.py
export PYTHONPATH=$PWD

# Every file of those folders is installed, and nothing else.
installed=$("$bin/python" -c "import iongauge; print(iongauge.__path__[0])")
(cd "$installed" && find . -type f -not -path '*/__pycache__/*' | cut -c3- | sort) | diff "$scratch/expected" -

# With no extra, every module still imports.
"$bin/python" -c "
import importlib, pkgutil, iongauge
for module in pkgutil.walk_packages(iongauge.__path__, 'iongauge.'):
    importlib.import_module(module.name)"

"$bin/iongauge" --version
"$bin/iongauge" study --out study
test -s study/report.html
test -s study/results.csv
echo "The $1 install works."
