#!/bin/bash
#SBATCH --job-name=sweep-phillips-sobol.h5
#SBATCH --cpus-per-task=1
#SBATCH --mem=1200M
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --array=0-3
#
# Submit this with sbatch from the folder that its paths start from.
set -uo pipefail

sweep=(sweep)
study=(-- phillips-sobol)
result=phillips-sobol.h5
shards=4
merge_memory=1200M

# A minute before the time limit SLURM signals this script, and sweep then saves its work
# and exits with 75. Requeued, the same command goes on from there.
resumably() {
  local warned= status
  "$@" &
  trap 'warned=1; kill -USR1 $! 2>/dev/null' USR1
  wait $!
  status=$?
  if [ -n "$warned" ]; then
    wait $!
    status=$?
    case $status in 75 | 138) scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID" ;; esac
  fi
  exit $status
}

if [ "${1:-}" = merge ]; then
  resumably "${sweep[@]}" merge -- "$result"
fi

# The first task submits the merge, to start when the whole array has ended. If a shard
# failed, the merge names it: run it again with sbatch --array=I,J on this script.
if [ "$SLURM_ARRAY_TASK_ID" = "$SLURM_ARRAY_TASK_MIN" ] && [ "${SLURM_RESTART_COUNT:-0}" = 0 ]; then
  sbatch --array=0 --dependency="afterany:$SLURM_ARRAY_JOB_ID" --partition="$SLURM_JOB_PARTITION" \
    --mem="$merge_memory" ${SLURM_JOB_ACCOUNT:+--account="$SLURM_JOB_ACCOUNT"} "$0" merge
fi
resumably "${sweep[@]}" run --shard "$SLURM_ARRAY_TASK_ID/$shards" --out="$result" "${study[@]}"
