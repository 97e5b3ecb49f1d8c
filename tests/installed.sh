#!/bin/sh
# The demo in a new environment outside the checkout, from the wheel that pip builds out of a git
# URL of the last commit.
set -eu
checkout=$(git rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"${PYTHON:-python3}" -m venv env
env/bin/pip wheel --quiet --no-deps "git+file://$checkout"
env/bin/pip install --quiet --no-compile -c "$checkout/constraints.txt" ./headrace-*.whl
env/bin/headrace demo --out demo >/dev/null 2>notices || { cat notices; exit 1; }
test -s demo/report.html
grep -q Compiling notices
env/bin/headrace qgis install --plugins-folder plugins >/dev/null
test -s plugins/headrace/icon.svg
echo "The demo and the QGIS plugin's installer work from a wheel"
