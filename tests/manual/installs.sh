#!/usr/bin/env bash
# Checks each way to install the committed code, in new environments outside the checkout.
#
#   tests/manual/installs.sh [STUDY.yaml]     # with absolute paths; run beside the example
#
# Run after `make setup`. It takes several minutes. HOST_PYTHON may name another Python for the
# environment that holds only Snakemake.
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd)
study=${1:+$(realpath "$1")}
python="$root/.venv/bin/python"
work=$(mktemp -d)
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT
export XDG_CACHE_HOME="$work/cache"
cd "$work"
git clone --quiet "$root" source

quietly() { "$@" >"$work/log" 2>&1 || { cat "$work/log"; exit 1; }; }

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
    echo "ok: $1, with the package read-only"
}

quietly "$python" -m pip wheel --no-deps --wheel-dir dist ./source
try_install wheel "$(echo dist/cggm-*.whl)"
try_install git-url "git+file://$work/source"

# A stand-in for conda: just what Snakemake calls, making a venv from the file's pip pins.
mkdir -p conda/bin conda-run
cat >conda/bin/conda <<STANDIN
#!/usr/bin/env bash
set -eu
case "\$*" in
    --version) echo "conda 25.1.0" ;;
    info*) echo '{"platform": "linux-64", "conda_prefix": "$work/conda", "root_prefix": "$work/conda"}' ;;
    config*) echo '{"get": {"channel_priority": "strict"}}' ;;
    *create*)
        while ((\$#)); do
            case \$1 in --file) file=\$2 ;; --prefix) prefix=\$2 ;; esac
            shift
        done
        "$python" -m venv "\$prefix"
        sed -n 's/^      - //p' "\$file" | "\$prefix/bin/pip" install --no-compile --no-deps -r /dev/stdin
        "\$prefix/bin/pip" check ;;
    *) echo "The stand-in for conda does not know: \$*" >&2; exit 1 ;;
esac
STANDIN
chmod +x conda/bin/conda
echo 'source "$1/bin/activate"' >conda/bin/activate
quietly "${HOST_PYTHON:-$python}" -m venv host
quietly host/bin/pip install -c source/envs/requirements.txt snakemake
if host/bin/python -c 'import numpy' 2>/dev/null; then echo "The host has numpy" >&2; exit 1; fi
PATH="$work/conda/bin:$work/host/bin:$PATH" quietly snakemake --cores 2 --sdm conda \
    --snakefile source/Snakefile --directory conda-run
cmp {wheel-run,conda-run}/results/tables/dropped.tsv
test -s conda-run/results/report.html
echo "ok: a host with only Snakemake, and jobs in an environment made from envs/cggm.yaml"
