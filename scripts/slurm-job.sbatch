#!/bin/bash
#SBATCH --job-name=sweep-phillips-sobol.h5
#SBATCH --cpus-per-task=1
#SBATCH --mem=1200M
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append
#
# Submit this with sbatch from the folder that its paths start from.
set -uo pipefail

sweep=(sweep)
study=(-- phillips-sobol)
result=phillips-sobol.h5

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
    case $status in 75 | 138) scontrol requeue "$SLURM_JOB_ID" ;; esac
  fi
  exit $status
}

resumably "${sweep[@]}" run --out="$result" "${study[@]}"
