#!/usr/bin/env bash
# One shard of a lot for each task of a job array:
#
#   sbatch --array=0-7 slurm/lot.sbatch 8 shards designs/wafer.ron --wafers 100000
#   wafersim merge shards/*.shard
#
# After a failure, submit the same line again: finished shards are skipped. The number of shards is an
# argument so that a rerun may also name only some tasks. WAFERSIM is the binary, if it is not on the path.
#
#SBATCH --job-name=wafersim-lot
#SBATCH --output=wafersim-lot-%A_%a.log
#SBATCH --requeue
set -euo pipefail

if (($# < 3)) || [[ -z ${SLURM_ARRAY_TASK_ID:-} ]]; then
    echo "usage: sbatch --array=0-LAST lot.sbatch SHARDS FOLDER DESIGN --wafers N [flags of wafersim lot]" >&2
    exit 2
fi
shards=$1 folder=$2
shift 2
mkdir -p -- "$folder"
exec "${WAFERSIM:-wafersim}" lot "$@" --threads "${SLURM_CPUS_PER_TASK:-1}" \
    --shard "$SLURM_ARRAY_TASK_ID/$shards" --out "$folder/$SLURM_ARRAY_TASK_ID.shard"
