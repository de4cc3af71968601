# shellcheck shell=bash
# Shared by the scripts that follow the manual. Leaves the shell in a clone of the last commit, in
# the temporary folder $work.
# shellcheck source=tools/common.sh
source "$(dirname "$0")/../../tools/common.sh"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
git clone --quiet "file://$PWD" "$work/clone"
cd "$work/clone"

quietly() {
    "$@" >"$work/output" 2>&1 || { tail -n 40 "$work/output" && echo "Failed: $*" && exit 1; }
}

blocks() { python3 "$work/clone/tests/manual/blocks.py" "$@"; }

# runs_example NAME PREFIX PYTHON...: the README's Python example, with the package under PREFIX.
runs_example() {
    mkdir -p "$work/$1"
    blocks python "$work/clone/README.md" >"$work/$1/example.py"
    cat >>"$work/$1/example.py" <<END
import os, schwinger
schwinger.__version__  # loads the library
for path in (schwinger.__file__, *(line for line in open("/proc/self/maps") if "libschw" in line)):
    assert os.path.realpath("$2") + "/" in os.path.realpath(path.split()[-1]), path
END
    (cd "$work/$1" && quietly "${@:3}" example.py)
    echo "$1: runs the README's Python example"
}

# runs_main_job NAME PROGRAM INPUTS: the first solve of the paper's experiment, on 2 ranks.
runs_main_job() {
    mkdir -p "$work/$1"
    (cd "$work/$1" && quietly mpirun -np 2 "$2" "$3/paper.par" solve.masses=0 solve.methods=qfom &&
        grep -q ',qfom,converged,' runs/paper/solves.csv)
    echo "$1: runs the main job"
}
