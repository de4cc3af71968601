# shellcheck shell=bash
# Shared by the scripts in tools/ and bench/. Leaves the shell in the project's root.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# Open MPI refuses to run as root, as in a container, or on fewer cores than ranks, unless told.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe

# build_in DIRECTORY TARGET [CMAKE OPTION ...]
build_in() {
    cmake -S . -B "$1" --log-level=WARNING "${@:3}"
    cmake --build "$1" --target "$2" --parallel "$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)"
}

conda_program() {
    type -P micromamba || type -P mamba || type -P conda ||
        { echo "$0: this needs conda, mamba or micromamba" >&2 && return 1; }
}
