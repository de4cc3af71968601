#!/bin/bash
# An array of jobs that share one run directory. If some run out of time, submit it again:
#
#     sbatch array.sbatch scan.par [section.key=value ...]
#
#SBATCH --job-name=schwinger
#SBATCH --array=0-7
#SBATCH --ntasks=1
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120

# With exec, Slurm's signal reaches mpirun, which passes it to the ranks.
exec mpirun schwinger "$@" run.task=slurm
