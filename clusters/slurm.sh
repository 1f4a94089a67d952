#!/bin/bash
# A study on a Slurm allocation: one Ray node a machine, and the driver beside the head.
# With the environment that holds oaopf active, and visible on every machine:
#
#   sbatch --nodes=4 clusters/slurm.sh study.toml --out results
#
# That takes whole machines. For 8 CPUs of each, add --exclusive=user --cpus-per-task=8 --mem=16G,
# and delete the --exclusive line below to share them with other users. Each CPU gets one worker.
# If the time runs out, submit the same line again: it solves only what is missing.
#SBATCH --job-name=oaopf
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --no-kill
#SBATCH --time=12:00:00
#SBATCH --signal=B:TERM@60
set -euo pipefail

random() { python -c "import secrets; print(secrets.token_hex($1))"; }
RAY_AUTH_TOKEN=$(random 32)
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token
node=(python -P -m runner.execution.node "/tmp/oaopf-$(random 6)")  # TMPDIR may be too long for Ray

# Slurm runs this script on the first machine of the allocation.
port=$(python -c 'import socket; print(socket.create_server(("", 0)).getsockname()[1])')
address="$SLURMD_NODENAME:$port"

head='' others='' driver=''
finish() {
    trap '' TERM
    if [[ $others ]]; then
        scancel --quiet --signal=TERM "$SLURM_JOB_ID" || true
        timeout 10 tail --pid="$others" --sleep-interval=0.2 --follow /dev/null ||
            pkill -KILL --parent "$others" || true  # srun would go on waiting for a dead node
    fi
    if [[ $head ]] && kill "$head" 2>/dev/null; then wait "$head" || true; fi
}
trap finish EXIT
# Slurm's warning signal goes on to the driver, which stores its work and stops.
trap 'if [[ $driver ]]; then kill "$driver" 2>/dev/null || true; else exit 130; fi' TERM

"${node[@]}" --head --port="$port" --resources="{\"oaopf_nodes\": $SLURM_JOB_NUM_NODES}" &
head=$!
until (: <"/dev/tcp/$SLURMD_NODENAME/$port") 2>/dev/null; do
    if ! kill -0 "$head" 2>/dev/null || ((SECONDS > 300)); then
        echo "error: Ray's head did not start on $SLURMD_NODENAME" >&2
        exit 1
    fi
    sleep 0.5
done

# Nodes get work as they join, and the run goes on without those that fail.
if ((SLURM_JOB_NUM_NODES > 1)); then
    count=$((SLURM_JOB_NUM_NODES - 1))
    {
        srun --nodes="$count" --ntasks="$count" --exclude="$SLURMD_NODENAME" --cpu-bind=none \
            --whole --kill-on-bad-exit=0 --wait=0 --no-kill "${node[@]}" --address="$address" ||
            echo "notice: srun ended with status $?, so only $SLURMD_NODENAME is left to solve" >&2
    } &
    others=$!
fi

oaopf run "$@" --address "$address" &
driver=$!
while kill -0 "$driver" 2>/dev/null; do wait "$driver" || true; done  # a signal ends one wait
wait "$driver"
