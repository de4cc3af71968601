"""Whether the errors of the observable mesons describe how its results scatter between seeds.

The truth is from late times of the plain local correlators on many other fields, with
no eigenvalue problem, no control variates and no fit.
"""

import sys

import numpy as np
from program import BUILD, ProgramTest
from scipy.optimize import brentq

sys.path.insert(0, str(BUILD / "python"))
import schwinger as sw  # noqa: E402

NX, NY, BETA, M0 = 8, 16, 2, 0.05
SEEDS, FIELDS = 30, 800


def mass_between(correlator, first, last):
    def excess(m):
        ratio = np.cosh(m * (NY / 2 - first)) / np.cosh(m * (NY / 2 - last))
        return ratio - correlator[first] / correlator[last]

    return brentq(excess, 0.01, 3)


def true_values():
    """By the number of flavours. The vector current has the least of excited states."""
    fields = sw.generate((NX, NY), BETA, 40000, source="exact", seed=1000)
    found = sw.measure(fields, "log-det mesons", m0=M0)
    loops = np.fft.fft(found["slice_vector"][:, 0, 0])
    parts = found["meson_vector"], np.fft.ifft(abs(loops) ** 2).real / (NX * NY)
    truth = {}
    for flavours in (1, 2):
        weights = np.exp(flavours * (found["log_det"] - found["log_det"].max()))
        means = [weights @ part / weights.sum() for part in parts]
        connected, disconnected = ((c + c[-np.arange(NY)]) / 2 for c in means)
        truth[flavours] = {"eta_mass": mass_between(connected + flavours * disconnected, 3, 5)}
    pion = mass_between(connected, 5, 7)
    square = connected[6] / (pion * (np.exp(-6 * pion) + np.exp((6 - NY) * pion)))
    truth[2].update(pion_mass=pion, pion_decay_constant=np.sqrt(square))
    return truth


class Coverage(ProgramTest):
    def test_results_lie_about_one_error_from_the_truth(self):
        self.write("empty.par", "")
        keys = [f"lattice.size={NX} {NY}", f"gauge.beta={BETA}", "gauge.source=exact"]
        keys += [f"gauge.configurations={FIELDS}", f"gauge.per_file={FIELDS}", "solve.rhs=none"]
        keys += [f"solve.masses={M0}", "measure.observables=mesons", "run.directory=run"]
        for flavours, truth in true_values().items():
            self.call(
                "empty.par", *keys, f"vary.gauge.seed=1:{SEEDS}:1", f"measure.flavours={flavours}"
            )
            rows = self.columns("run", "fits", "observable", "value", "error")
            for name, exact in truth.items():
                values, errors = np.double([r[1:] for r in rows if r[0] == name and r[1]]).T
                pulls = np.sqrt(np.mean(((values - exact) / errors) ** 2))
                found = f"{values.mean():.4f}, each to {np.median(errors):.4f}"
                print(f"N = {flavours}, {name} = {exact:.4f}: {found}, {pulls:.2f} errors off")
                with self.subTest(flavours=flavours, name=name):
                    self.assertGreaterEqual(len(values), 0.9 * SEEDS)
                    self.assertTrue(0.4 < pulls < 1.5, pulls)
