"""Fields, operators, determinants and solvers of the 2D lattice Schwinger model."""

from typing import Any


def __getattr__(name: str) -> Any:
    """Loads the C library only when it is needed, so that schwinger.plot works without it."""
    if name == "__version__":
        from ._library import version

        return version()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
