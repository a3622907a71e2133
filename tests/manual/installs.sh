#!/usr/bin/env bash
# Installs the committed code from a wheel and from a git URL, and runs it outside the checkout.
#
#   tests/manual/installs.sh [STUDY.yaml]     # with absolute paths; run beside the example
#
# PYTHON names the Python to try; without it, run after `make setup`. It takes several minutes.
study=${1:+$(realpath "$1")}
chosen=${PYTHON:+$("$PYTHON" -c 'import sys; print(sys.executable)')} || exit
source "$(dirname "$0")/common.sh"
python=${chosen:-$python}

# Root ignores file permissions unless it gives up that right.
unprivileged=()
((EUID)) || unprivileged=(setpriv --bounding-set -dac_override --inh-caps -dac_override)

try_install() {
    quietly "$python" -m venv "$1"
    quietly "$1/bin/pip" install --no-compile "$2"
    package=$(echo "$work/$1"/lib/python*/site-packages/cggm)
    chmod -R a-w "$package"
    mkdir "$1-run"
    (
        cd "$1-run"
        cggm=("${unprivileged[@]}" "$work/$1/bin/cggm")
        quietly "${cggm[@]}" init
        quietly "${cggm[@]}" run
        test -s results/report.html
        if [[ $study ]]; then
            quietly "${cggm[@]}" run --configfile "$study" --config outdir=study
            test -s study/report.html
        fi
    )
    [[ -z $(find "$package" -name __pycache__) ]]
    echo "ok: $1 under $("$python" --version), with the package read-only"
}

quietly "$python" -m venv builder
quietly builder/bin/pip wheel --no-deps --wheel-dir dist ./source
try_install wheel "$(echo dist/cggm-*.whl)"
try_install git-url "git+file://$work/source"
