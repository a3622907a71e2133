#!/usr/bin/env bash
# Starts a one-node Slurm on loopback, runs the example through it and locally, and compares them.
# Then checks that a broken table and a refused submission each end with their cause.
# Given a study's settings, with absolute paths, it compares that instead, with its scans scattered.
# Run as root after `make setup`, or with PYTHON naming a Python.
# Needs: apt-get install slurm-wlm munge
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd)
for program in munged mungekey slurmctld slurmd sbatch; do
    command -v "$program" >/dev/null || { echo "No $program: install slurm-wlm and munge." >&2; exit 1; }
done

work=$(mktemp -d)
chmod 755 "$work"
export SLURM_CONF="$work/slurm.conf"
daemons=()
stop() {
    status=$?
    timeout 10 scancel --user "$(id -un)" 2>/dev/null || true
    ((${#daemons[@]})) && kill "${daemons[@]}" 2>/dev/null || true
    wait
    if ((status)); then echo "Failed; logs are in $work" >&2; else rm -rf "$work"; fi
}
trap stop EXIT

# Not .venv: the plugin imports pandas whenever Snakemake starts, which a test there forbids.
"${PYTHON:-$root/.venv/bin/python}" -m venv "$work/venv"
export PATH="$work/venv/bin:$PATH"
unset PYTHONDONTWRITEBYTECODE
python -m pip install --quiet --no-compile -c "$root/envs/requirements.txt" -e "${root}[slurm]"

mkdir "$work"/{bin,state,spool,local,cluster}
# The executor clears SLURM_* variables, so each command is told its configuration again.
for program in sacct sacctmgr sbatch scancel scontrol sinfo squeue srun; do
    printf '#!/bin/sh\nSLURM_CONF=%q exec %q "$@"\n' "$SLURM_CONF" "$(command -v "$program")" \
        >"$work/bin/$program"
    chmod +x "$work/bin/$program"
done
export PATH="$work/bin:$PATH"
cat >"$SLURM_CONF" <<CONF
ClusterName=cggm
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
JobCompType=jobcomp/filetxt
JobCompLoc=$work/finished.txt
NodeName=$(hostname -s) NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=$(free -m | awk '/Mem:/ {print $2}')
PartitionName=main Nodes=ALL Default=YES State=UP
CONF

mungekey --create --keyfile "$work/munge.key"
munged --foreground --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munge.pid" --seed-file "$work/munge.seed" >"$work/munged.log" 2>&1 &
daemons+=($!)
for _ in {1..50}; do [[ -S $work/munge.socket ]] && break || sleep 0.2; done
for daemon in slurmctld slurmd; do
    "$daemon" -D >"$work/$daemon.log" 2>&1 &
    daemons+=($!)
done
for _ in {1..30}; do [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]] && break || sleep 1; done

study=(--config 'confidence={subsamples: 2}')
scatter=()
if (($#)); then study=(--configfile "$(realpath "$1")") scatter=(--set-scatter stretches=3); fi
run() { timeout 3600 snakemake --snakefile "$root/Snakefile" "${study[@]}" "$@"; }
run --directory "$work/local" --cores 2
# This Slurm has no accounting database, so job states come from squeue.
submit() {
    run --profile "$root/workflow/profiles/slurm" --cores "$(nproc)" \
        --slurm-no-account --slurm-status-command squeue \
        --slurm-init-seconds-before-status-checks 3 --seconds-between-status-checks 3 "$@"
}
submit --directory "$work/cluster" "${scatter[@]}"

# search.tsv has timings.
diff --recursive --brief --exclude search.tsv "$work"/{local,cluster}/results/tables
echo "Slurm ran $(grep -c JobState=COMPLETED "$work/finished.txt") jobs, and gave the tables of the local run."
if (($#)); then exit; fi

# Takes the words that the run's error must have, and then its arguments.
fails_with() {
    if submit --retries 0 "${@:2}" >"$work/failure.log" 2>&1; then echo "It did not fail." >&2; exit 1; fi
    cat "$work/failure.log"
    grep -q "^ERROR: .*$1" "$work/failure.log"
    if grep -q "was killed" "$work/failure.log"; then exit 1; fi
}
cp -r "$work/local/results/example" "$work/broken"
sed -i '3s/\t[^\t]*$/\toops/' "$work/broken/expression.tsv"
printf 'genotypes: genotypes\nexpression: expression.tsv\n' >"$work/broken/study.yaml"
broken=(--directory "$work/broken" --configfile "$work/broken/study.yaml")
fails_with "expression.tsv.*oops" "${broken[@]}"
fails_with "could not be started.*sbatch" "${broken[@]}" --set-resources prepare:mem_mb=900000000
echo "A broken table and a refused submission each gave their cause."
