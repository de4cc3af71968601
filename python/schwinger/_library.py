"""The C library, through ctypes. schwinger.h describes its functions."""

import ctypes
from ctypes import CFUNCTYPE, c_char_p, c_double, c_int, c_int64, c_void_p, py_object
from pathlib import Path
from typing import Any

# Every way of building or installing puts the library, or a link to it, beside this file.
PATH = Path(__file__).absolute().with_name("libschwinger.so.1")

FUNCTION = CFUNCTYPE(c_int, py_object, c_int, c_void_p, c_void_p)
BLOCK_FUNCTION = CFUNCTYPE(c_int, py_object, c_int, c_int, c_void_p, c_void_p)
MONITOR = CFUNCTYPE(c_int, py_object, c_int64, c_double)
STEP_MONITOR = CFUNCTYPE(c_int, py_object, c_int64, c_double, c_void_p)
PROGRESS = CFUNCTYPE(c_int, py_object, c_double)

# The result and the arguments of each function that the package calls.
STATUS, POINTER = c_int, c_void_p
SIGNATURES: dict[str, list[Any]] = {
    "version": [c_char_p],
    "context_create_fortran": [STATUS, c_int, POINTER],
    "context_create_serial": [STATUS, POINTER],
    "context_destroy": [None, POINTER],
    "context_set_progress": [STATUS, POINTER, PROGRESS, py_object],
    "message": [c_char_p, POINTER],
    "error_kind": [c_int, POINTER],
    "warning": [c_char_p, POINTER],
    "matrix_create": [STATUS, POINTER, POINTER, FUNCTION, py_object, c_int, POINTER],
    "dirac_create": [STATUS, POINTER, POINTER, POINTER],
    "operator_destroy": [None, POINTER],
    "operator_length": [c_int64, POINTER],
    "operator_apply": [STATUS, POINTER, POINTER, POINTER],
    "lattice_rectangle": [STATUS, POINTER, POINTER, POINTER],
    "lattice_set_angles": [STATUS, POINTER, POINTER],
    "lattice_apply_adjoint": [STATUS, POINTER, POINTER, POINTER],
    "lattice_entries": [STATUS, POINTER, POINTER, POINTER, POINTER, POINTER],
    "lattice_modes": [STATUS, POINTER, c_int, c_double, POINTER, POINTER, POINTER, POINTER],
    "solver_create_from_keys": [STATUS, POINTER, POINTER, POINTER],
    "solver_destroy": [None, POINTER],
    "solver_set_tolerance": [STATUS, POINTER, c_double],
    "solver_set_max_iterations": [STATUS, POINTER, c_int64],
    "solver_set_preconditioner": [STATUS, POINTER, BLOCK_FUNCTION, py_object],
    "solver_set_flexible_preconditioner": [STATUS, POINTER, FUNCTION, py_object],
    "solver_set_monitor": [STATUS, POINTER, MONITOR, py_object],
    "solver_set_step_monitor": [STATUS, POINTER, STEP_MONITOR, py_object],
    "solve": [STATUS, POINTER, POINTER, POINTER, POINTER],
    "solve_many": [STATUS, POINTER, c_int64, POINTER, POINTER],
    "solver_set_adjoint": [STATUS, POINTER, c_int],
    "outcome_name": [c_char_p, c_int],
    "solver_outcome": [c_int, POINTER],
    "solver_iterations": [c_int64, POINTER],
    "solver_applications": [c_int64, POINTER],
    "solver_residual": [c_double, POINTER],
    "multigrid_create": [STATUS, POINTER, c_int, c_int, POINTER, POINTER],
    "multigrid_destroy": [None, POINTER],
    "multigrid_apply": [STATUS, POINTER, POINTER, POINTER],
    "multigrid_levels": [c_int, POINTER],
    "multigrid_shape": [STATUS, POINTER, c_int, POINTER],
    "multigrid_prolongation": [STATUS, POINTER, c_int, POINTER, POINTER, POINTER, POINTER],
    "multigrid_operator": [STATUS, POINTER, c_int, POINTER, POINTER, POINTER, POINTER],
    "solve_shifted": [STATUS, POINTER, c_int64, POINTER, c_double, c_int64, *4 * [POINTER]],
    "matrix_function": [STATUS, POINTER, c_int, c_double, c_int64, POINTER, POINTER],
    "ensemble_create": [STATUS, POINTER, POINTER, POINTER],
    "ensemble_destroy": [None, POINTER],
    "ensemble_shape": [STATUS, POINTER, POINTER, POINTER, POINTER, POINTER],
    "ensemble_chains": [STATUS, POINTER, POINTER],
    "ensemble_next": [STATUS, POINTER, c_int64, POINTER],
    "ensemble_trajectories": [POINTER, POINTER, POINTER, POINTER, POINTER],
    "measurer_create": [STATUS, POINTER, POINTER, POINTER],
    "measurer_destroy": [None, POINTER],
    "measurer_rectangle": [STATUS, POINTER, POINTER, POINTER],
    "measurer_series": [c_char_p, POINTER, c_int, POINTER],
    "measurer_axis": [c_char_p, POINTER, c_int, c_int, POINTER],
    "measure": [STATUS, POINTER, c_int64, POINTER, POINTER],
    "fermions_create": [STATUS, POINTER, POINTER, POINTER],
    "fermions_destroy": [None, POINTER],
    "fermions_components": [c_int, POINTER],
    "fermions_mass_of_kappa": [STATUS, POINTER, c_double, POINTER],
    "fermions_smear": [STATUS, POINTER, c_int64, POINTER, POINTER],
    "fermions_log_det": [STATUS, POINTER, c_int64, POINTER, c_int64, *4 * [POINTER]],
    "fermions_apply": [STATUS, POINTER, c_int64, POINTER, POINTER, c_int, *2 * [POINTER]],
    "fermions_solve": [STATUS, POINTER, c_int64, POINTER, POINTER, c_int, c_int64, *4 * [POINTER]],
    "fermions_derivative": [STATUS, POINTER, c_int64, *6 * [POINTER]],
    "save": [STATUS, POINTER, c_char_p, POINTER, c_char_p, c_int64, POINTER],
    "average": [STATUS, POINTER, c_int64, POINTER, POINTER],
}

try:
    lib = ctypes.CDLL(str(PATH))  # which releases the GIL during each call
    for name, (result, *arguments) in SIGNATURES.items():
        function = getattr(lib, f"schwinger_{name}")
        function.restype, function.argtypes = result, arguments
except (OSError, AttributeError) as error:
    raise ImportError(
        f"schwinger cannot load its C library: {error}. In a checkout, build it and put "
        "build/python on PYTHONPATH, or run `pip install .`"
    ) from error

VERSION: str = lib.schwinger_version().decode()
