#!/usr/bin/env bash
# Installs nearmatch from a wheel and from this repository's git URL, each into a fresh environment, and runs
# the demo of each from another directory. Both are built from the last commit. Usage: check_install.sh [PYTHON]
set -euo pipefail
python=${1:-python3}
url="git+file://localhost$(git rev-parse --show-toplevel)@$(git rev-parse HEAD)" # older pips need the host
scratch=$(mktemp -d)
unset PYTHONPATH
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$scratch/target} # the second build reuses the first one's crates
export NEARMATCH_HOME=$scratch/home

finish() {
    for program in "$scratch"/*/bin/nearmatch; do
        [[ ! -x $program ]] || "$program" local stop 2>/dev/null || true
    done
    rm -rf "$scratch"
}
trap finish EXIT

run_demo() {
    mkdir "$scratch/$1/elsewhere"
    (cd "$scratch/$1/elsewhere" && ../bin/nearmatch demo >demo.txt && ../bin/nearmatch local stop)
    grep -q 'It finds 12 of the 12 rings' "$scratch/$1/elsewhere/demo.txt"
    # The demo offers this call only once the server has answered that jar and engine agree.
    grep -q '^CALL nearmatch.match.stream' "$scratch/$1/elsewhere/demo.txt"
    mkdir -p "$scratch/$1/neo4j/plugins"
    "$scratch/$1/bin/nearmatch" plugin install --neo4j-home "$scratch/$1/neo4j" >/dev/null
    test -s "$scratch/$1/neo4j/plugins/nearmatch.jar"
    rm -rf "$NEARMATCH_HOME"
    echo "The demo and the plugin work when nearmatch is installed from a $1."
}

mkdir "$scratch/source"
git archive HEAD | tar -x -C "$scratch/source"
"$python" -m venv "$scratch/wheel"
"$scratch/wheel/bin/pip" wheel --quiet --no-deps --wheel-dir "$scratch/dist" "$scratch/source"
rm -rf "$scratch/source"
"$scratch/wheel/bin/pip" install --quiet "$(echo "$scratch"/dist/nearmatch-*.whl)[local]"
run_demo wheel

"$python" -m venv "$scratch/git-url"
"$scratch/git-url/bin/pip" install --quiet "nearmatch[local] @ $url"
run_demo git-url
