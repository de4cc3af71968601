"""All that `import schwinger` offers."""

from ._average import Average, average
from ._dirac import Dirac
from ._fields import (
    charge,
    det_sign,
    generate,
    load,
    log_det,
    log_det_gradient,
    measure,
    plaquette,
)
from ._methods import fom, gmres, qfom, qgmres, qqgmres, qqgmres_interp
from ._solver import Info, NotConverged
from ._tables import table

__all__ = [
    "Average",
    "Dirac",
    "Info",
    "NotConverged",
    "average",
    "charge",
    "det_sign",
    "fom",
    "generate",
    "gmres",
    "load",
    "log_det",
    "log_det_gradient",
    "measure",
    "plaquette",
    "qfom",
    "qgmres",
    "qqgmres",
    "qqgmres_interp",
    "table",
]
