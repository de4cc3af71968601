"""How a solve has ended."""

from typing import Any, Optional

import numpy as np
from numpy.typing import NDArray

from ._arguments import Complexes
from ._library import lib


class Info(int):
    """How a solve has ended. Like SciPy's `info`, it is 0 if the solve has converged, the number of
    iterations if it has not, and -1 if it could not go on. Its attributes are the columns of
    those names in solves.csv. With history=True, `history` has a row for each cycle, with the
    columns iteration, residual and applications of history.csv."""

    status: str
    iterations: int
    applications: int
    residual: float
    history: Optional[NDArray[Any]] = None
    residuals: Optional[NDArray[Any]] = None  # of each shift, if there are any

    def __repr__(self) -> str:
        return (
            f"<Info {self}: {self.status}, {self.iterations} iterations, "
            f"{self.applications} applications, residual {self.residual:.3g}>"
        )

    def __str__(self) -> str:
        return str(int(self))

    @classmethod
    def _of(cls, status: str, iterations: int, applications: int, residual: float) -> "Info":
        is_unfinished = status in ("max-iterations", "stagnated", "diverged")
        info = cls(0 if status == "converged" else max(iterations, 1) if is_unfinished else -1)
        info.status, info.iterations = status, iterations
        info.applications, info.residual = applications, residual
        return info


class NotConverged(RuntimeError):
    """From Dirac.solve. `x` is the best iterate, and `info` says how the solve has ended."""

    x: Complexes
    info: Info

    @classmethod
    def _of(cls, message: str, x: Complexes, info: Info) -> "NotConverged":
        error = cls(message)
        error.x, error.info = x, info
        return error


def status_of(outcome: int) -> str:
    """The name of a SchwingerOutcome."""
    return str(lib.schwinger_outcome_name(outcome).decode())


def joined(infos: list[Info]) -> Info:
    """The sums of the counts, the worst of the rest, and one history after the other."""
    severity = {"converged": 0, "max-iterations": 1}
    info = Info._of(
        max((info.status for info in infos), key=lambda s: severity.get(s, 2), default="converged"),
        sum(info.iterations for info in infos),
        sum(info.applications for info in infos),
        float(np.max([info.residual for info in infos], initial=0)),
    )
    histories = [each.history for each in infos if each.history is not None]
    info.history = np.concatenate(histories) if histories else None
    return info
