"""Fields, operators, determinants and solvers of the 2D lattice Schwinger model.

    import schwinger as sw

    fields = sw.generate(size=16, beta=2, count=100)    # angles [field, mu, y, x]
    sw.plaquette(fields), sw.charge(fields)
    d = sw.Dirac(fields[0], m0=0.1)                     # a SciPy LinearOperator
    x = d.solve(b)
    x, info = sw.qfom(a, b)                             # on any matrix, called like SciPy's gmres

Keywords are the keys of the program's input file. The manual's page is python.md.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import _fork  # noqa: F401

if TYPE_CHECKING:
    from ._public import *  # noqa: F401, F403

    __version__: str
else:
    # The names are imported when one is first needed, so that schwinger.plot works where SciPy or
    # the C library cannot be loaded.
    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return import_module("._library", __name__).VERSION
        if name == "__all__" or not (name == "plot" or name.startswith("_")):
            public = import_module("._public", __name__)
            globals().update({each: getattr(public, each) for each in [*public.__all__, "__all__"]})
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__"]
