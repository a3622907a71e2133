#!/usr/bin/env bash
# Runs the example with `--sdm conda` from an environment that holds only Snakemake, and then a
# study that needs the optional stages too. The user has another numpy in a scratch ~/.local, which
# must be neither removed nor used.
# Run with conda on the PATH, after `make setup` or with PYTHON set to the full path of a Python
# that has cggm. HOST_PYTHON may name another Python for Snakemake.
source "$(dirname "$0")/common.sh"
python=${PYTHON:-$python}
command -v conda >/dev/null || { echo "No conda: install it." >&2; exit 1; }

quietly "${HOST_PYTHON:-$python}" -m venv host
quietly host/bin/pip install -c source/envs/requirements.txt snakemake
if host/bin/python -c 'import numpy' 2>/dev/null; then echo "The host has numpy" >&2; exit 1; fi

# A scratch home, but still with the settings that name a site's mirrors.
export CONDARC=${CONDARC:-$HOME/.condarc} XDG_CONFIG_HOME=${XDG_CONFIG_HOME:-$HOME/.config}
export HOME="$work/home" PYTHONUSERBASE="$work/home/.local"
site="$HOME/.local/lib/python3.11/site-packages"

# Plants a package that pip could uninstall, and that leaves a mark if a job imports it.
plant() {
    local info="$1-$2.dist-info"
    mkdir -p "$site/$1" "$site/$info"
    cat >"$site/$1/__init__.py" <<PACKAGE
import sys
if ".snakemake" in sys.prefix:
    print("$1", file=open("$work/used", "a"), flush=True)
raise ModuleNotFoundError("the user's own $1") # which Snakemake takes to mean that it has none
PACKAGE
    printf 'Metadata-Version: 2.1\nName: %s\nVersion: %s\n' "$1" "$2" >"$site/$info/METADATA"
    printf '%s,,\n' "$1/__init__.py" "$info/METADATA" "$info/RECORD" >"$site/$info/RECORD"
}
plant numpy 2.0.0
plant cycler "$(sed -n 's/^cycler==//p' source/envs/requirements-jobs.txt)" # pip could skip this one
cp -R "$HOME/.local" planted

check_isolation() {
    diff -r -x __pycache__ "$work/planted" "$HOME/.local" \
        || { echo "The run changed the user's packages" >&2; exit 1; }
    if [[ -e $work/used ]]; then echo "A job imported the user's $(sort -u "$work/used")" >&2; exit 1; fi
}

mkdir "a project"
cd "a project"
# Every setting here leads Python or pip to ~/.local.
run() {
    quietly env PATH="$work/host/bin:$PATH" PYTHONPATH="$site" PIP_USER=1 \
        snakemake --cores 2 --sdm conda --snakefile "$work/source/Snakefile" "$@"
    check_isolation
}

run
test -s results/report.html
test -n "$(find .snakemake/conda -name numba -type d)"
quietly .snakemake/conda/*/bin/python -I -m pip check
while read -r pin; do
    compgen -G ".snakemake/conda/*/conda-meta/${pin/==/-}-*.json" >/dev/null \
        || { echo "The environment lacks $pin" >&2; exit 1; }
done <"$work/source/envs/conda.txt"

"$python" -c 'import cggm; cggm.simulate.study(300, 2000, 100, traits=3).write("data")'
cat >study.yaml <<SETTINGS
genotypes: data/genotypes
expression: data/expression.tsv
annotation: data/genes.tsv
traits: data/traits.tsv
outdir: study
confidence: {subsamples: 2}
replication: {expression: data/expression.tsv}
SETTINGS
run --configfile study.yaml
for stage in subsample_1 held_out traits paths prepare_second replicate; do
    test -e "study/logs/$stage.log"
done
test -s study/report.html
echo "ok: a host with only Snakemake, and jobs in the environment that conda made from envs/cggm.yaml"
echo "ok: the user's own numpy was neither removed nor used"
