"""What schwinger.torch and schwinger.jax share: their arguments, the operations that run on the
host, and the chain rule.

An operation takes angles [..., mu, y, x], masses [...] and perhaps spinors, all with the same
leading axes. The framework itself brings them into that form, and so differentiates that part.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Optional

import numpy as np
from numpy.typing import NDArray

from ._arguments import FIELD_AXES, UNIT_MODULUS, Axes, Keys
from ._info import NotConverged, status_of
from ._stacks import fermions_for, spelled_keys

Array = Any  # of the framework
Run = Callable[..., Sequence[Array]]  # runs an operation: (name, keys, *arrays) -> results

# Each result of an operation has the shape of one argument, and the type and device of another.
ANGLES, MASS, SPINOR = range(3)
SLOPES = [(ANGLES, ANGLES), (MASS, MASS)]
RESULTS = {
    "log_det": [(MASS, ANGLES)],
    "log_det_and_slopes": [(MASS, ANGLES), *SLOPES],
    "derivative": SLOPES,  # of Re(y^H D x)
    **dict.fromkeys(("apply", "apply_adjoint", "solve", "solve_adjoint"), [(SPINOR, SPINOR)]),
}

NO_SECOND_DERIVATIVE = "schwinger cannot differentiate a derivative by the angles or the mass again"

# Unless it is given a tolerance, a solve in double precision aims so low that finite differences of
# it are accurate. Rounding may prevent that near the critical mass, so SUFFICIENT is enough.
AIM, SUFFICIENT = 1e-12, 1e-8


def _solve(keys: str, angles: Any, masses: Any, b: Any, is_adjoint: bool) -> NDArray[Any]:
    has_tolerance = "tolerance=" in keys.lower()
    if not has_tolerance:
        keys += f"\ntolerance={SUFFICIENT if b.dtype == np.complex64 else AIM}"
    with fermions_for(keys) as fermions:
        x, reports = fermions.solve(angles, masses, b, is_adjoint)
    is_solved = reports["outcome"] == 0 if has_tolerance else reports["residual"] <= SUFFICIENT
    if not is_solved.all():
        field = np.flatnonzero(~is_solved)[0]
        outcome, iterations, _, residual = reports[field].tolist()
        raise NotConverged(
            f"the solve on field {field} has not converged: its status is "
            f"{status_of(outcome)}, with a residual of {residual:.3g} "
            f"after {iterations} iterations"
        )
    return x


def on_host(name: str, keys: str, angles: Any, masses: Any, *spinors: Any) -> Sequence[Any]:
    """Runs an operation on arrays of NumPy. The results are in double precision."""
    if np.isnan(angles).any():
        raise ValueError("the angles hold a NaN, or the links one whose modulus is not 1")
    if name.startswith("solve"):
        return [_solve(keys, angles, masses, spinors[0], name.endswith("adjoint"))]
    with fermions_for(keys) as fermions:
        if name == "derivative":
            return fermions.derivative(angles, masses, *spinors)
        if name.startswith("apply"):
            return [fermions.apply(angles, masses, spinors[0], name.endswith("adjoint"))]
        values, _, *slopes = fermions.log_det(angles, masses, name == "log_det_and_slopes")
        return [values, *slopes][: len(RESULTS[name])]


def pull_back(
    run: Run, name: str, keys: str, arrays: Sequence[Array], change: Array, wants_slopes: bool
) -> tuple[Optional[Array], Optional[Array], Array]:
    """The derivatives of Re(change^H result) by the angles, the mass and the conjugate spinor.
    `arrays` are the three arguments of apply or solve, and the result.

        d(D x) = dD x + D dx,     d(D^-1 b) = -D^-1 dD D^-1 b + D^-1 db
    """
    angles, masses, spinor, result = arrays
    is_adjoint = name.endswith("_adjoint")
    other = name.removesuffix("_adjoint") if is_adjoint else f"{name}_adjoint"
    (by_spinor,) = run(other, keys, angles, masses, change)
    if not wants_slopes:
        return None, None, by_spinor
    left, right = (change, spinor) if name.startswith("apply") else (-by_spinor, result)
    if is_adjoint:  # Re(left^H dD^H right) = Re(right^H dD left)
        left, right = right, left
    by_angles, by_mass = run("derivative", keys, angles, masses, left, right)
    return by_angles, by_mass, by_spinor


@dataclass(frozen=True)
class Framework:
    """log_det, apply and solve, in terms of the few things in which the frameworks differ."""

    xp: Any  # the module with its functions on arrays
    as_array: Callable[[Any], Array]  # with a real or complex type
    is_complex: Callable[[Array], bool]
    astype: Callable[[Array, Any], Array]
    run: Run

    def _angles(self, field: Any, order: Axes, keys: Keys) -> tuple[Array, str]:
        field = self.as_array(field)
        nx, ny = order.size_of(field.shape)
        if self.is_complex(field):  # Compiled code cannot raise an error, so the host does that.
            is_link = abs(abs(field) - 1) <= UNIT_MODULUS
            field = self.xp.where(is_link, self.xp.angle(field), np.nan)
        return order.field_to_ours(field), spelled_keys((ny, nx), keys)

    def _mass(self, m0: Any, kappa: Any, keys: str) -> Array:
        if (m0 is None) == (kappa is None):
            raise TypeError("give the mass as either m0 or kappa")
        with fermions_for(keys) as fermions:  # This refuses wrong keys before anything is compiled.
            if kappa is not None:
                fermions.mass(None, kappa if isinstance(kappa, (int, float)) else 1)
        mass = self.as_array(m0 if kappa is None else kappa)
        if self.is_complex(mass):
            raise TypeError("the mass must be real")
        return mass if kappa is None else self.xp.where(mass > 0, 1 / (2 * mass) - 2, np.nan)

    def log_det(self, field: Any, m0: Any, kappa: Any, axes: Optional[str], given: Keys) -> Array:
        angles, keys = self._angles(field, Axes(axes), given)
        mass = self._mass(m0, kappa, keys)
        if mass.ndim > 1:
            raise ValueError(f"give one mass or a list of them, not the shape {tuple(mass.shape)}")
        batch = (*angles.shape[:-3], *mass.shape)
        angles = angles[..., None, :, :, :] if mass.ndim else angles
        angles = self.xp.broadcast_to(angles, (*batch, *angles.shape[-3:]))
        return self.run("log_det", keys, angles, self.xp.broadcast_to(mass, batch))[0]

    def on_spinor(
        self, name: str, field: Any, psi: Any, m0: Any, kappa: Any, axes: Optional[str], given: Keys
    ) -> Array:
        xp, order = self.xp, Axes(axes)
        angles, keys = self._angles(field, order, given)
        mass, psi = self._mass(m0, kappa, keys), self.as_array(psi)
        if mass.ndim > 0:
            raise ValueError(f"{name} takes one mass; use vmap for several")
        with fermions_for(keys) as fermions:
            names = FIELD_AXES[-1 - fermions.components :]
        extents = dict(zip(FIELD_AXES, angles.shape[-3:]))
        wanted, rank = tuple(extents[each] for each in order.order if each in names), len(names)
        if tuple(psi.shape[-rank:]) != wanted:
            raise ValueError(f"the shape of psi must end in {wanted}, but is {tuple(psi.shape)}")
        kind = xp.promote_types(xp.promote_types(angles.dtype, psi.dtype), xp.complex64)
        psi = order.reorder(self.astype(psi, kind), names, to_ours=True)
        batch = xp.broadcast_shapes(angles.shape[:-3], psi.shape[:-rank])
        (result,) = self.run(
            name,
            keys,
            xp.broadcast_to(angles, (*batch, *angles.shape[-3:])),
            xp.broadcast_to(mass, batch),
            xp.broadcast_to(psi, (*batch, *psi.shape[-rank:])),
        )
        return order.reorder(result, names, to_ours=False)
