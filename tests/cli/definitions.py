"""The model, written out in NumPy."""

import numpy as np


def dirac(angles, mass, spinor, antiperiodic=False):
    """D from its definition."""
    links = np.exp(1j * angles)
    links[1, -1, :] *= -1 if antiperiodic else 1
    pauli = [np.array([[0, 1], [1, 0]]), np.array([[0, 1j], [-1j, 0]])]
    out = (mass + 2) * spinor.astype(complex)
    for mu in range(2):
        forward = links[mu] * np.roll(spinor, -1, 2 - mu)
        backward = np.roll(links[mu].conj() * spinor, 1, 2 - mu)
        out -= np.tensordot(np.eye(2) - pauli[mu], forward, 1) / 2
        out -= np.tensordot(np.eye(2) + pauli[mu], backward, 1) / 2
    return out


def dirac_matrix(angles, mass, antiperiodic=True):
    units = np.eye(angles.size).reshape(-1, *angles.shape)
    return np.transpose([dirac(angles, mass, unit, antiperiodic).ravel() for unit in units])


def plaquette_angles(angles):
    return angles[0] + np.roll(angles[1], -1, 1) - np.roll(angles[0], -1, 0) - angles[1]


def smeared(angles, steps, rho=0.25):
    for _ in range(steps):
        sines = np.sin(plaquette_angles(angles))
        slopes = [sines - np.roll(sines, 1, 0), np.roll(sines, 1, 1) - sines]
        angles = angles - rho * np.array(slopes)
    return angles


SIGMA_3 = np.array([1, -1])[:, None, None]


def twisted(angles, mass, spinor, twist):
    """This and the next two are antiperiodic."""
    return dirac(angles, mass, spinor, True) + 1j * twist * SIGMA_3 * spinor


def clover(angles, mass, spinor, csw):
    sines = np.sin(plaquette_angles(angles))
    strength = sum(np.roll(sines, (i, j), (0, 1)) for i in (0, 1) for j in (0, 1)) / 4
    return dirac(angles, mass, spinor, True) - csw / 2 * strength * SIGMA_3 * spinor


def staggered(angles, mass, field):
    links = np.exp(1j * angles)
    links[1, -1, :] *= -1
    links[1, :, 1::2] *= -1
    out = mass * field.astype(complex)
    for mu in range(2):
        out += links[mu] * np.roll(field, -1, 2 - mu) / 2
        out -= np.roll(links[mu].conj() * field, 1, 2 - mu) / 2
    return out
