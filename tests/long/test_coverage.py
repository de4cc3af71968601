"""How often the error bars of fits.csv cover the truth. It prints the table of docs/observables.md.

The truth shares no sampler and no analysis with the runs. It comes from many exact draws, weighted
by exact determinants, and from effective masses at late times of a long lattice.
"""

import csv
import functools
import sys
from typing import NamedTuple

import numpy as np
from program import BUILD, ProgramTest
from scipy.optimize import brentq

sys.path.insert(0, str(BUILD / "python"))
import schwinger as sw  # noqa: E402

NAMES = ("plaquette", "charge_squared", "pion_mass", "pcac_mass", "eta_mass")


class Theory(NamedTuple):
    nx: int
    beta: float
    m0: float
    flavours: int
    long_ny: int
    plateau: tuple  # the times at which the pion's effective mass has settled
    singlet: tuple = ()


class Point(NamedTuple):
    sampler: str
    theory: Theory
    ny: int
    configurations: int
    keys: tuple = ()


COARSE = Theory(8, 2, 0.1, 0, 32, (6, 11))
FINE = Theory(16, 10, 0.05, 0, 48, (10, 20))
COARSE_ONE = Theory(8, 2, -0.05, 1, 24, (5, 10), (4, 7))
COARSE_TWO = Theory(8, 2, 0.1, 2, 24, (5, 10), (4, 7))
FINE_TWO = Theory(8, 10, 0.1, 2, 32, (9, 14), (8, 13))
POINTS = (
    Point("heatbath", COARSE, 12, 400),
    Point("heatbath", COARSE, 32, 400),
    Point("heatbath", FINE, 16, 300),
    Point("heatbath", FINE, 48, 300),
    Point("reweighted", COARSE_ONE, 24, 600),
    Point("HMC", COARSE_TWO, 16, 200),
    Point("HMC", FINE_TWO, 32, 200),
    Point("HMC", COARSE_ONE, 16, 300, ("gauge.separation=2",)),
)


def weighted_means(theory, ny, observables):
    sums, batches = {}, 12 if theory.flavours else 8
    for batch in range(batches):
        fields = sw.generate((theory.nx, ny), theory.beta, 5000, source="exact", seed=1000 + batch)
        found = sw.measure(fields, observables, m0=theory.m0)
        found["charge_squared"] = found["charge"] ** 2
        log_det = found["log_det"] - sums.setdefault("offset", found["log_det"].mean())
        found["one"] = np.ones(len(fields))
        weights = (np.exp(log_det) * np.cos(found["det_phase"])) ** theory.flavours
        for name, values in found.items():
            sums[name] = sums.get(name, 0) + weights @ values
    return {name: total / sums["one"] for name, total in sums.items()}


def mass_between(correlator, first, last, shape, middle):
    ratio = correlator[first] / correlator[last]
    return brentq(
        lambda m: shape(m * (middle - first)) / shape(m * (middle - last)) - ratio, 0.01, 3
    )


@functools.cache
def true_masses(theory):
    ny = theory.long_ny
    means = weighted_means(theory, ny, "log-det eta" if theory.flavours else "log-det pion")
    mirror = -np.arange(ny) % ny
    pion = (means["pion"] + means["pion"][mirror]) / 2
    axial = (means["pcac"] - means["pcac"][mirror]) / 2
    t = np.arange(*theory.plateau)
    masses = {
        "pion_mass": mass_between(pion, *theory.plateau, np.cosh, ny / 2),
        "pcac_mass": np.mean((axial[t - 1] - axial[t + 1]) / (4 * pion[t])),
    }
    if theory.flavours:
        falls = -np.diff(pion - theory.flavours * means["eta_disconnected"])
        masses["eta_mass"] = mass_between(falls, *theory.singlet, np.sinh, (ny - 1) / 2)
    return masses


def true_values(point):
    return {**weighted_means(point.theory, point.ny, "log-det"), **true_masses(point.theory)}


def keys_of(point, seeds):
    nx, beta, m0, flavours = point.theory[:4]
    keys = [f"lattice.size={nx} {point.ny}", f"gauge.beta={beta}", "gauge.per_file=1000"]
    keys += [f"gauge.configurations={point.configurations}", f"vary.gauge.seed=1:{seeds}:1"]
    keys += [f"measure.observables={'eta' if flavours else 'pion'}", "run.progress=quiet"]
    if point.sampler == "HMC":
        return [*keys, f"hmc.mass={m0}", f"hmc.flavours={flavours}", *point.keys]
    keys += ["solve.methods=auto", "solve.rhs=none"]
    return [*keys, f"solve.masses={m0}", f"measure.flavours={flavours}"]


def coverage(point, fits, truth, seeds):
    """For each quantity, the share of its values that cover the truth and how many are missing."""
    with open(fits, newline="") as stream:
        # A reweighted row follows the quenched one, and replaces it here.
        rows = {(r["observable"], r["gauge.seed"]): r for r in csv.DictReader(stream)}
    found = {}
    for name in NAMES[: 4 + (point.theory.flavours > 0)]:
        own = [r for (kind, _), r in rows.items() if kind == name and r["value"]]
        covers = [abs(float(r["value"]) - truth[name]) <= float(r["error"]) for r in own]
        found[name] = np.mean(covers), seeds - len(covers)
    return found


def table_row(point, found):
    nx, beta, m0, flavours = point.theory[:4]
    cells = [point.sampler, flavours, beta, m0, f"{nx} × {point.ny}", point.configurations]
    cells += [f"{100 * s:.0f}" + f" ({missing})" * (missing > 0) for s, missing in found.values()]
    return "| " + " | ".join(map(str, cells + [""] * (len(NAMES) - len(found)))) + " |"


class Coverage(ProgramTest):
    def test_one_error_covers_the_truth_about_two_times_in_three(self):
        self.write("empty.par", "")
        for number, point in enumerate(POINTS):
            truth = true_values(point)
            # Chance alone takes one in 60 entries out of the range, so a miss gets more seeds.
            for seeds in (100, 300):
                self.call("empty.par", *keys_of(point, seeds), f"run.directory={number}")
                found = coverage(point, self.folder / f"{number}/fits.csv", truth, seeds)
                is_sound = all(0.58 <= s <= 0.85 and m <= seeds / 10 for s, m in found.values())
                print(table_row(point, found), f"{seeds} seeds", flush=True)
                if is_sound:
                    break
            with self.subTest(point=point):
                self.assertTrue(is_sound, found)
