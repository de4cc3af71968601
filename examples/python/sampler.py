"""A quenched sampler of one's own, reweighted to two flavours and checked against known values."""

import numpy as np
import schwinger as sw

nx, ny, beta, m0, chains = 4, 6, 2.0, 0.1, 3000
random = np.random.default_rng(1)

# A heatbath in NumPy, for many independent chains at once. Alternate rows of x links share no
# plaquette, and neither do alternate columns of y links.
fields = random.uniform(-np.pi, np.pi, (chains, 2, ny, nx))
tx, ty = fields[:, 0], fields[:, 1]
for sweep in range(30):
    for links, others, across, along in (tx, ty, 1, 2), (ty, tx, 2, 1):
        for first in 0, 1:
            sides = np.roll(others, -1, along) - others
            above = np.roll(links, -1, across) - sides
            below = np.roll(links + sides, 1, across)
            half = np.s_[:, first::2] if across == 1 else np.s_[:, :, first::2]
            staple = np.exp(1j * above[half]) + np.exp(1j * below[half])
            links[half] = random.vonmises(np.angle(staple), beta * np.abs(staple))

log_weights = 2 * sw.log_det(fields, m0=m0)
weights = np.exp(log_weights - log_weights.max())
weights /= weights.sum()
print(f"{1 / np.sum(weights**2):.0f} of {chains} fields carry the weight")

# The known values are from a far larger ensemble with exact determinants. Their own errors are a
# tenth of those here, or less.
for name, values, known in [
    ("plaquette", sw.plaquette(fields), 0.72333),
    ("charge squared", sw.charge(fields).astype(float) ** 2, 0.32429),
    ("trace", sw.measure(fields, "trace", m0=m0)["trace"], 0.86097),
]:
    mean = np.sum(weights * values)
    error = np.linalg.norm(weights * (values - mean))
    print(f"{name}: {values.mean():.4f} quenched, {mean:.4f} +- {error:.4f}, known {known}")
    assert abs(mean - known) < 3.5 * error < abs(values.mean() - known)
