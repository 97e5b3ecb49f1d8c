#!/bin/sh
# The demo from a wheel and from a git URL of the last commit, each in a new environment
# outside the checkout.
set -eu
checkout=$(git rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

demo_from() {
    rm -rf env demo
    "${PYTHON:-python3}" -m venv env
    env/bin/pip install --quiet -c "$checkout/constraints.txt" "$1"
    env/bin/headrace demo --out demo >/dev/null
    test -s demo/report.html
    echo "The demo works from $1"
}

"${PYTHON:-python3}" -m venv builder
builder/bin/pip wheel --quiet --no-deps "$checkout"
demo_from ./headrace-*.whl
demo_from "git+file://$checkout"
