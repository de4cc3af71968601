"""A preconditioner of one's own for the Dirac operator: the free propagator, applied by FFT."""

import numpy as np
import schwinger as sw
from numpy.typing import NDArray

# The non-compact action's fields come in Landau gauge, where a smooth one is near the unit field.
field = sw.generate(size=32, beta=20, action="noncompact", seed=1)[0]
d = sw.Dirac(field, m0=0.02, boundary="periodic")

# The free operator is a 2 x 2 matrix at each momentum: the transform of its columns at the origin.
free = sw.Dirac(np.zeros_like(field), m0=0.1, boundary="periodic")
origin = np.zeros((2, *d.vector_shape))
origin[0, 0, 0, 0] = origin[1, 1, 0, 0] = 1
columns = np.fft.fft2([(free @ source.ravel()).reshape(d.vector_shape) for source in origin])
propagator = np.linalg.inv(columns.transpose(2, 3, 1, 0))  # [ky, kx, row, column]


def precondition(v: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """It couples the two spins, which are the blocks of D."""
    momenta = np.fft.fft2(v.reshape(d.vector_shape))
    return np.fft.ifft2(np.einsum("yxij,jyx->iyx", propagator, momenta)).ravel()


b = origin[0].ravel()
for name, method in ("gmres", sw.gmres), ("qfom", sw.qfom):
    _, plain = method(d, b, restart=20)
    x, info = method(d, b, restart=20, M=precondition)
    print(f"{name}: {plain.iterations} iterations without M, and {info.iterations} with it")
    assert np.linalg.norm(b - d @ x) <= 1e-10 and 2 * info.iterations < plain.iterations
