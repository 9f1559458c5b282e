#!/bin/sh
# A job array, in which each task solves a fixed share of the frequencies. It needs no MPI, but a shared folder.
#
#     array=$(sbatch --parsable --array=1-16 examples/slurm/array.sh CASE.toml DIR 16)
#     sbatch --dependency=afterany:"$array" examples/slurm/array.sh CASE.toml DIR
#
# The part that ends last writes the results. The second job does so if a part was lost, and otherwise solves nothing.
# Take the memory and the time from `hmaxwell solve CASE.toml --dry-run --part 1/16`.
#SBATCH --job-name=hmaxwell
#SBATCH --cpus-per-task=4
#SBATCH --mem=8G
#SBATCH --time=04:00:00
#SBATCH --requeue
set -eu

case=${1:?give the case file} out=${2:?give the folder for the results}
# The count is an argument, so that a single task can be submitted again with --array=I.
part=${SLURM_ARRAY_TASK_ID:+--part=$SLURM_ARRAY_TASK_ID/${3:?give the number of parts}}
exec hmaxwell solve "$case" --out "$out" --threads "${SLURM_CPUS_PER_TASK:-1}" ${part:+"$part"}
