#!/bin/bash
# Run a study within a SLURM allocation, and go on with it whenever the job is requeued.
#
#   sbatch --nodes=4 --cpus-per-task=32 --time=4:00:00 scripts/slurm.sbatch EXPERIMENT OUT [OPTION]...
#
# Submit it from an environment in which `evoplastic` and `ray` are on the PATH. The options go to
# `evoplastic run`. OUT must be on a disk that outlives the job; only the first node writes to it.
#
#SBATCH --job-name=evoplastic
#SBATCH --ntasks-per-node=1
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@90
set -euo pipefail

if (($# < 2)); then
    echo "Usage: sbatch [SLURM OPTION]... slurm.sbatch EXPERIMENT OUT [OPTION]..." >&2
    exit 2
fi
experiment=$1 out=$2
shift 2

# Ray would take every core of a machine, whatever SLURM has granted.
start_node='
    scratch=$(mktemp -d /tmp/evoXXXXXX)
    trap "rm -rf $scratch" EXIT
    export XDG_CACHE_HOME=${XDG_CACHE_HOME:-$HOME/.cache} PYTHONUSERBASE=${PYTHONUSERBASE:-$HOME/.local}
    echo "{}" >"$scratch/ray_bootstrap_config.yaml"  # Keeps Ray from asking cloud metadata services.
    HOME=$scratch ray start --block --disable-usage-stats --temp-dir="$scratch" \
        --num-cpus="${SLURM_CPUS_PER_TASK:-$SLURM_CPUS_ON_NODE}" --num-gpus=0 \
        --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0 "$@"
'
steps=()
trap '((${#steps[@]} == 0)) || kill "${steps[@]}" 2>/dev/null || true' EXIT

start_on() {
    srun --nodes=1 --ntasks=1 --nodelist="$1" --overlap --no-kill --export=ALL \
        ${SLURM_CPUS_PER_TASK:+--cpus-per-task="$SLURM_CPUS_PER_TASK"} \
        bash -c "$start_node" ray-node "${@:2}" &
    steps+=($!)
}

mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
cluster=()  # One node needs no Ray: evoplastic keeps to the allocated cores.
if ((${#nodes[@]} > 1)); then
    RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
    export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
    port=${EVOPLASTIC_RAY_PORT:-$((20000 + SLURM_JOB_ID % 10000))}
    start_on "${nodes[0]}" --head --port="$port" --include-dashboard=false
    for _ in {1..60}; do
        ray health-check --address="${nodes[0]}:$port" >/dev/null 2>&1 && break
        sleep 2
    done
    for node in "${nodes[@]:1}"; do
        start_on "$node" --address="${nodes[0]}:$port"
    done
    cluster=(--ray "${nodes[0]}:$port")
fi

if [[ -e $out/experiment.json ]]; then
    evoplastic resume "$out" ${cluster[@]+"${cluster[@]}"} &
else
    evoplastic run "$experiment" --out "$out" "$@" ${cluster[@]+"${cluster[@]}"} &
fi
driver=$!

# USR1 announces the time limit. After TERM, SLURM itself decides whether to requeue.
out_of_time=false
trap 'out_of_time=true; kill -TERM "$driver" 2>/dev/null || true' USR1
trap 'kill -TERM "$driver" 2>/dev/null || true' TERM
while kill -0 "$driver" 2>/dev/null; do
    wait "$driver" || true
done
wait "$driver" && status=0 || status=$?
if $out_of_time && ((status != 0)); then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
