"""What release 1.2 added to 1.1 still works. Nothing in tests/releases changes."""

import csv

import h5py
import numpy as np
from definitions import dirac_matrix
from program import ROOT
from releases import ReleaseTest, contents, needs_the_package, rows

RELEASE = ROOT / "tests/releases/1.2"
CHAIN = np.load(RELEASE / "fields/chain.npy")


def moduli_of_q(field, m0):
    return np.linalg.svd(dirac_matrix(field, m0), compute_uv=False)[::-1]


class Release(ReleaseTest):
    release = RELEASE

    def test_every_key_keeps_its_default_and_choices(self):
        self.assertIn("deflation", self.assert_keys_are_kept()["solve", "preconditioner"][1])

    def test_a_smeared_sea_gives_the_same_means_and_can_be_extended(self):
        self.call("sea/effective.par")
        self.assert_same_values("sea", "averages", "observable", "m0", "t")
        self.call("sea.par", "gauge.configurations=4")
        self.assert_keeps_its_results("sea")
        old, new = (self.folder / f"sea/configs/cfg_00000{n}.h5" for n in (3, 4))
        self.assertLessEqual(contents(old), contents(new))
        with h5py.File(old) as before, h5py.File(new) as after:
            self.assertEqual(before.attrs["format_version"], 3)
            self.assertLessEqual(set(before["hmc"].attrs.items()), set(after["hmc"].attrs.items()))

    def test_imported_fields_bring_their_sea(self):
        self.write("own.par", "measure.observables = log-det\n")
        for name, expected in ("smeared_sea", ("2", "0.2")), ("flow", ("0", "0.3")):
            self.call("own.par", f"gauge.files=fields/{name}.h5", f"run.directory={name}")
            (m0,) = {m0 for (m0,) in self.columns(name, "correlators", "m0")}
            self.assertEqual((self.effective(name)["fermions.smearing"], m0), expected)

    def test_a_stopped_scan_carries_on_bit_for_bit(self):
        self.call("status", "scan", status=75)
        self.call("scan.par", "gauge.configurations=4", ranks=2)
        self.assert_keeps_its_results("scan")
        fields = [self.angles(path) for path in sorted(self.folder.glob("scan/configs/*.h5"))]
        np.testing.assert_array_equal(fields, CHAIN)
        found = [abs(float(re)) for (re,) in self.columns("scan", "modes", "re")]
        # The operator of the definition has no smearing, so compare with a run that never stopped.
        self.call("scan.par", "gauge.configurations=4", "run.directory=whole")
        whole = [abs(float(re)) for (re,) in self.columns("whole", "modes", "re")]
        np.testing.assert_allclose(found, whole, 1e-8)
        old, *_, new = (self.folder / "scan" / r["solution"] for r in self.table("scan", "solves"))
        self.assertLessEqual(contents(old), contents(new))

    def test_a_study_keeps_its_limits_and_can_be_extended(self):
        def points(table):
            cells = "quark_mass", "value", "error"
            return [[float(row[c] or 0) for c in cells] for row in table if row["kind"] == "point"]

        stored = rows(RELEASE / "limits/limits.csv")
        printed = list(csv.DictReader(self.call("limits", "limits").stdout.splitlines()))
        np.testing.assert_allclose(points(printed), points(stored), 1e-6)
        self.assertLessEqual({row["kind"] for row in stored}, {row["kind"] for row in printed})
        self.call("limits.par", "gauge.configurations=120")
        self.assert_keeps_its_results("limits")

    def test_joined_fields_keep_their_origins(self):
        self.call("convert", "fields/joined.h5", "scan/configs/cfg_000001.h5", "again.h5")
        with h5py.File(RELEASE / "fields/joined.h5") as old:
            with h5py.File(self.folder / "again.h5") as new:
                self.assertEqual(list(new["gauge/origin"]), [0, 0, 1, 1, 0])
                self.assertEqual(*(list(f["gauge/origins"]["seed"]) for f in (old, new)))

    def test_the_program_in_c(self):
        moduli = moduli_of_q(CHAIN[0], 0.5)
        for out in self.outputs_of_the_program("fields/joined.h5"):
            found = np.array(out.split(), float)
            np.testing.assert_allclose(found, [moduli[0], np.log(moduli).sum()], 1e-9)
            np.testing.assert_array_equal(np.load(self.folder / "saved.npy")[:2], CHAIN[:2])

    def test_functions_keep_the_version_that_old_binaries_ask_for(self):
        self.assert_functions_keep_their_version("1.1")

    @needs_the_package
    def test_the_script_in_python(self):
        self.python("script.py")
