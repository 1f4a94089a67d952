#!/bin/bash
# A study on a Slurm allocation: one Ray node a machine, and the driver beside the head.
# With the environment that holds oaopf active, and visible on every machine:
#
#   sbatch --nodes=4 clusters/slurm.sh study.toml --out results
#
# If the time runs out, submit the same line again: it solves only what is missing.
#SBATCH --job-name=oaopf
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=12:00:00
#SBATCH --signal=B:TERM@60
set -euo pipefail

RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex())')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

# Slurm runs this script on the first machine of the allocation.
port=$((7000 + SLURM_JOB_ID % 1000))
address="$SLURMD_NODENAME:$port"
ray start --head --port="$port" --include-dashboard=false

if ((SLURM_JOB_NUM_NODES > 1)); then
    others=$((SLURM_JOB_NUM_NODES - 1))
    srun --nodes="$others" --ntasks="$others" --exclude="$SLURMD_NODENAME" \
        --cpu-bind=none --whole --kill-on-bad-exit=0 --no-kill \
        ray start --address="$address" --block &
fi

# With exec, Slurm's warning signal reaches the driver, which stores its work and stops. Nodes
# get work as they join, and Slurm ends them with the job.
exec oaopf run "$@" --address "$address"
