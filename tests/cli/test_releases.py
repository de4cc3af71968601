"""What users wrote and stored with each release still works. Nothing in tests/releases changes."""

import h5py
import numpy as np
from definitions import dirac, plaquette_angles
from program import ROOT
from releases import DEPENDS_ON_METHOD, ReleaseTest, rows

RELEASE = ROOT / "tests/releases/1.0"


class Releases(ReleaseTest):
    release = RELEASE

    def test_a_configuration_opens(self):
        path = "run/configs/cfg_000001.h5"
        out = self.call("info", path, ranks=2).stdout
        self.assertRegex(out, r"(?s)source +heatbath\n.*beta +2\n.*sweep +50\n.*\(verified\)")
        self.assertIn(f"plaquette  {np.cos(plaquette_angles(self.angles(path))).mean():.12f}", out)

    def test_a_solution_opens_and_its_source_gives_it_again(self):
        row = self.table("run", "solves")[0]
        self.call(
            "study.par",
            "gauge.configurations=1",
            "gauge.seed=1",
            "gauge.winding=no",
            "measure.observables=none",
            f"solve.rhs=file run/{row['solution']}",
            "run.directory=again",
        )
        with h5py.File(self.folder / "run" / row["solution"]) as old, h5py.File(
            self.folder / "again" / row["solution"]
        ) as new:
            x = old["solution"][...]
            np.testing.assert_allclose(new["solution"][...], x, atol=1e-7)
            self.assertLessEqual(set(old["solution"].attrs), set(new["solution"].attrs))
            image = dirac(self.angles("run/configs/cfg_000001.h5"), float(row["m0"]), x, True)
            np.testing.assert_allclose(image * [[[1]], [[-1]]], old["source"][...], atol=1e-8)

    def test_a_half_finished_run_carries_on(self):
        self.assertIn("on configurations 3\n", self.call("status", "run", status=75).stdout)
        result = self.call("study.par", ranks=2)
        self.assertIn("12 units of work to do in run, 24 finished before", result.stdout)
        self.assertNotIn("journals", result.stderr)
        self.assertEqual(
            *(
                self.angles(f"{folder}/cfg_000003.h5").tobytes()
                for folder in ("run/configs", "finished")
            )
        )
        for path in (RELEASE / "run").glob("*.csv"):
            old, new = rows(path), self.table("run", path.stem)
            self.assertEqual(old, [{c: row[c] for c in old[0]} for row in new[: len(old)]])
            self.assertFalse([row for row in new if None in row or None in row.values()])
        fits = {(row["observable"], row["m0"]): row["value"] for row in self.table("run", "fits")}
        for row in rows(RELEASE / "finished/fits.csv"):
            if DEPENDS_ON_METHOD.search(row["observable"]):
                continue
            new = fits[row["observable"], row["m0"]]
            np.testing.assert_allclose(
                float(new or "nan"), float(row["value"] or "nan"), 1e-6, 1e-12
            )

    def test_every_key_keeps_its_default_and_choices(self):
        old = self.assert_keys_are_kept()
        self.assertIn("qqgmres-interp", old["solve", "methods"][1])
        self.call("--check", "run/effective.par")

    def test_every_table_keeps_its_columns(self):
        self.call(
            "study.par",
            "gauge.files=run/configs/*.h5",
            "solve.masses=0.2",
            "solve.methods=qfom",
            "measure.observables=pion spectrum propagator",
            "run.directory=all",
        )
        for line in (RELEASE / "columns.txt").read_text().splitlines():
            name, columns = line.split(":")
            header = (self.folder / "all" / name).read_text().partition("\n")[0]
            self.assertTrue(f"{header},".startswith(f"{columns},"), name)

    def test_what_a_later_version_stored_is_refused_by_name(self):
        solution = "run/" + self.table("run", "solves")[0]["solution"]
        for path in ("run/configs/cfg_000001.h5", solution):
            with h5py.File(self.folder / path, "r+") as file:
                file.attrs["format_version"] = 99
        for arguments, name in (
            (("info", "run/configs/cfg_000001.h5"), "cfg_000001.h5"),
            (("study.par", f"solve.rhs=file {solution}", "run.directory=new"), solution),
        ):
            self.assertIn(f"{name}: it has format_version 99", self.refusal(*arguments))
        for name in ("solves", "a_later_set"):
            path = self.folder / f"run/state/{name}.settings"
            before = path.read_text() if path.exists() else ""
            path.write_text(before + "solve.deflation = 8\n")
            for arguments in (("study.par",), ("status", "run")):
                self.assertIn("solve.deflation; use a newer", self.refusal(*arguments))
            path.write_text(before)
        self.write("run/state/format", "schwinger-run 99\n")
        for arguments in (("study.par",), ("status", "run")):
            self.assertIn("run has format version 99", self.refusal(*arguments))
