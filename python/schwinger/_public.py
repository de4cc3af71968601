"""All that `import schwinger` offers."""

from ._average import Average, average, estimate
from ._dirac import Dirac
from ._fields import generate, load, save
from ._info import Info, NotConverged
from ._measure import charge, det_sign, log_det, log_det_gradient, measure, plaquette, smear
from ._methods import bicgstab, cg, fom, gmres, minres, qfom, qgmres, qqgmres, qqgmres_interp
from ._multigrid import Multigrid
from ._shifts import inverse_sqrt, sign, solve_shifted
from ._tables import table

__all__ = [
    "Average",
    "Dirac",
    "Info",
    "Multigrid",
    "NotConverged",
    "average",
    "bicgstab",
    "cg",
    "charge",
    "det_sign",
    "estimate",
    "fom",
    "generate",
    "gmres",
    "inverse_sqrt",
    "load",
    "log_det",
    "log_det_gradient",
    "measure",
    "minres",
    "plaquette",
    "qfom",
    "qgmres",
    "qqgmres",
    "qqgmres_interp",
    "save",
    "sign",
    "smear",
    "solve_shifted",
    "table",
]
