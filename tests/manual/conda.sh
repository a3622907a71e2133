#!/usr/bin/env bash
# Runs the example with `--sdm conda` from an environment that holds only Snakemake, and then a
# study that needs the optional stages too.
# Run after `make setup`, with conda on the PATH. HOST_PYTHON may name another Python for Snakemake.
source "$(dirname "$0")/common.sh"
command -v conda >/dev/null || { echo "No conda: install it." >&2; exit 1; }

quietly "${HOST_PYTHON:-$python}" -m venv host
quietly host/bin/pip install -c source/envs/requirements.txt snakemake
if host/bin/python -c 'import numpy' 2>/dev/null; then echo "The host has numpy" >&2; exit 1; fi

mkdir project
cd project
run() {
    PATH="$work/host/bin:$PATH" quietly snakemake --cores 2 --sdm conda \
        --snakefile "$work/source/Snakefile" "$@"
}

run
test -s results/report.html
test -n "$(find .snakemake/conda -name numba -type d)"
quietly .snakemake/conda/*/bin/python -m pip check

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
