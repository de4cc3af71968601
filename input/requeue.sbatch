#!/bin/bash
# One job that stops two minutes before its time limit and queues itself again, until all is done:
#
#     sbatch requeue.sbatch scan.par [section.key=value ...]
#
#SBATCH --job-name=schwinger
#SBATCH --ntasks=2
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# mpirun binds ranks from core 0 up, so two jobs on one node could share a core. With --bind-to none
# they do not. An unbound rank may see the whole node, so take the number of threads from Slurm.
export OMP_NUM_THREADS=${OMP_NUM_THREADS:-${SLURM_CPUS_PER_TASK:-1}}

# Slurm signals this shell alone. It passes the signal to mpirun, which passes it to the ranks.
time_is_up=no
mpirun --bind-to none schwinger "$@" &
launcher=$!
trap 'time_is_up=yes; kill -USR1 $launcher' USR1

# A signal ends the first wait early; the second then gives the program's exit status.
wait $launcher
status=$?
if [[ $time_is_up == yes ]] && ((status > 128)); then
    trap '' USR1
    wait $launcher
    status=$?
fi

# Only the time limit leads to a new job. The status 75 also follows scancel, which must not.
if [[ $time_is_up == yes ]] && ((status == 75 || status == 0)); then
    # After a signal, MPICH's mpirun can give 0 although work is left, so ask the directory.
    report=$(mpirun -np 1 schwinger status "$@")
    left=$?
    if [[ $report == *"made no progress"* ]]; then
        echo "This job made no progress, so it is not queued again. Give it more time." >&2
        exit 1
    fi
    ((status == 75)) || status=$left
    # In an array, one task's SLURM_JOB_ID is also that of the whole array.
    job=${SLURM_ARRAY_TASK_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
    ((status != 75)) || scontrol requeue "${job:-$SLURM_JOB_ID}"
fi
exit "$status"
