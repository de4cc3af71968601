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

# mpirun binds ranks from core 0 up, so two jobs on one node could share a core. With --bind-to none
# they do not. An unbound rank may see the whole node, so take the number of threads from Slurm.
export OMP_NUM_THREADS=${OMP_NUM_THREADS:-${SLURM_CPUS_PER_TASK:-1}}

# With exec, Slurm's signal reaches mpirun, which passes it to the ranks.
exec mpirun --bind-to none schwinger "$@" run.task=slurm
