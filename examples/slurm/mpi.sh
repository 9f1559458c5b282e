#!/bin/sh
# One MPI job, in which each rank takes the next frequency when it is free. It needs a build with --features mpi.
#
#     sbatch examples/slurm/mpi.sh CASE.toml DIR
#
# Take the memory and the time from `hmaxwell solve CASE.toml --dry-run`; each rank needs the memory of a whole solve.
# If the time runs out, submit the same line again.
#SBATCH --job-name=hmaxwell
#SBATCH --ntasks=16
#SBATCH --cpus-per-task=4
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
#SBATCH --requeue
set -eu

case=${1:?give the case file} out=${2:?give the folder for the results}
threads=${SLURM_CPUS_PER_TASK:-1}
# Some sites need `srun --mpi=pmix`, or `mpirun`, in place of `srun`.
srun --cpus-per-task="$threads" --kill-on-bad-exit hmaxwell solve "$case" --out "$out" --threads "$threads"
