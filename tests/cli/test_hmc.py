"""HMC as a user meets it. tests/hmc checks its mathematics."""

import os
import random
import signal
import time
import unittest

import h5py
import numpy as np
from program import ProgramTest, kill_all

# A longer run of the kill test: SCHWINGER_KILLS=50
KILLS = int(os.environ.get("SCHWINGER_KILLS", 6))
# No test may rest on one chain's luck. To try others: SCHWINGER_SEED=2
SEA = f"""
[lattice]
size = 8 8
[gauge]
beta = 2
seed = {os.environ.get("SCHWINGER_SEED", 1)}
thermalize = 40
separation = 3
configurations = 12
[hmc]
kappa = 0.25
"""


class Hmc(ProgramTest):
    def setUp(self):
        super().setUp()
        self.write("sea.par", SEA)

    def trajectories(self, directory):
        """Without their times."""
        return [{**row, "seconds": ""} for row in self.table(directory, "trajectories")]

    def fields(self, directory):
        paths = sorted((self.folder / directory).glob("configs/cfg*"))
        return np.concatenate([self.angles(path).reshape(-1, 2, 8, 8) for path in paths])

    def fit(self, directory, name):
        (row,) = (r for r in self.table(directory, "fits") if r["observable"] == name)
        return row

    def assert_whole_chains(self, directory, count=1):
        """No trajectory is missing or repeated, and each field is where its chain was then."""
        rows = self.trajectories(directory)
        for chain in range(1, count + 1):
            own = [row for row in rows if row["chain"] == str(chain)]
            self.assertEqual([int(r["trajectory"]) for r in own], list(range(1, len(own) + 1)))
            for before, row in zip(own, own[1:]):
                has_moved = "1" in (row["accepted"], row["winding"])
                self.assertEqual(row["plaquette"] != before["plaquette"], has_moved)
            fixed = {(r["steps"], r["splitting_1"]) for r in own if r["thermalizing"] == "0"}
            self.assertEqual(len(fixed), 1)
        last = {row["config"]: float(row["plaquette"]) for row in rows}
        gauge = self.table(directory, "gauge")
        self.assertEqual(last, {row["config"]: float(row["plaquette"]) for row in gauge})

    def test_beta_mass_and_size_are_enough(self):
        out = self.call("sea.par", "gauge.configurations=40", "measure.observables=pion").stdout
        self.assert_whole_chains("sea")
        rows = self.table("sea", "trajectories")
        self.assertEqual(
            list(rows[0])[:7],
            "trajectory delta_h accepted plaquette charge applications seconds".split(),
        )
        self.assertIn(f"hmc.steps = {rows[-1]['steps']},", out)
        rows = rows[40:]
        delta_h = np.array([float(row["delta_h"]) for row in rows])
        for name, values in [
            ("acceptance", [int(row["accepted"]) for row in rows]),
            ("exp_minus_delta_h", np.exp(-delta_h[abs(delta_h) < 2])),
            ("force_light", [float(row["force_light"]) for row in rows if row["accepted"] == "1"]),
        ]:
            self.assertIn(name, out)
            self.assertAlmostEqual(float(self.fit("sea", name)["value"]), np.mean(values))
        self.assertGreaterEqual(float(self.fit("sea", "trajectory_charge_tau")["value"]), 0.5)
        self.assertEqual(self.fit("sea", "pion_mass")["m0"], "0")
        self.assertEqual(self.table("sea", "solves"), [])
        self.assertNotIn(("plaquette_exact",), self.columns("sea", "fits", "observable"))
        self.assertIn("trajectories.png", self.plot("sea"))

        with h5py.File(self.folder / "sea/configs/cfg_000002.h5") as file:
            self.assertEqual((file["hmc"].attrs["flavours"], file["hmc"].attrs["m0"]), (2, 0))
            self.assertEqual(list(file["hmc/trajectories"][:, 0]), [41, 42, 43])
        info = self.call("info", "sea/configs/cfg_000002.h5").stdout
        self.assertIn("2 wilson flavours at m0 = 0, antiperiodic", info)
        again = self.call("sea/effective.par", "run.directory=sea").stdout
        self.assertIn("0 units of work to do", again)

    def test_rejections_repeat_the_field_and_are_no_duplicates(self):
        # These steps are so long that a fifth of the trajectories is rejected.
        rough = "hmc.integrator=leapfrog", "hmc.steps=2", "hmc.gauge_steps=0", "hmc.winding=no"
        many = "gauge.separation=1", "gauge.configurations=200", "gauge.per_file=125"
        self.call("sea.par", *rough, *many)
        fields = self.fields("sea")
        repeats = [np.array_equal(*pair) for pair in zip(fields, fields[1:])]
        rejected = [row["accepted"] == "0" for row in self.trajectories("sea")[40:]]
        self.assertEqual(repeats, rejected)
        self.assertTrue(any(repeats) and not all(repeats))
        self.call("convert", "sea", "all.npy")
        self.write("files.par", "[gauge]\nbeta = 2\n")
        for number, files in enumerate(["sea/configs/*.h5", "all.npy"]):
            result = self.call("files.par", f"gauge.files={files}", f"run.directory=r{number}")
            self.assertNotIn("duplicates", result.stdout + result.stderr)
        self.assertNotIn(("plaquette_exact",), self.columns("r0", "fits", "observable"))
        message = self.refusal(
            "files.par", "gauge.files=sea/configs/*.h5", "measure.flavours=2", "solve.masses=0"
        )
        self.assertIn("already have sea fermions", message)

    def interrupt(self, arguments, chance, ranks, kill):
        """Ends a job at a random moment after it has begun to work."""
        logs = len(list(self.folder.glob("sea/logs/*")))
        process = self.start(*arguments, "gauge.configurations=100000", ranks=ranks)
        while len(list(self.folder.glob("sea/logs/*"))) == logs:
            self.assertIsNone(process.poll())
            time.sleep(0.002)
        time.sleep(chance.uniform(0, 0.1))
        if kill:
            kill_all(process)
        else:
            process.send_signal(signal.SIGUSR1)
            self.finish(process, 75)

    def enough_configurations(self):
        return f"gauge.configurations={5 * len(list(self.folder.glob('sea/configs/cfg*'))) + 12}"

    def test_killed_at_random_moments_it_ends_bit_for_bit(self):
        run = "sea.par", "hmc.chains=2", "gauge.per_file=5", "hmc.mass=-0.15"
        chance = random.Random(2)
        for turn in range(KILLS):
            seconds = chance.choice([0.005, 60])
            self.interrupt((*run, f"run.checkpoint_seconds={seconds}"), chance, 0, turn % 3 < 2)
        count = self.enough_configurations()
        self.call(*run, count)
        self.call(*run, count, "run.directory=calm")
        self.assertEqual(self.fields("sea").tobytes(), self.fields("calm").tobytes())
        self.assertEqual(self.trajectories("sea"), self.trajectories("calm"))
        self.assert_whole_chains("sea", 2)

    def test_it_carries_on_with_other_ranks_and_never_remakes_a_field(self):
        run = "sea.par", "run.checkpoint_seconds=0.005"
        self.call(*run)
        first = self.fields("sea")
        self.interrupt(run, random.Random(3), 2, kill=True)
        stored = len(self.fields("sea"))
        self.call(*run, f"gauge.configurations={stored + 3}", env={"OMP_NUM_THREADS": "2"})
        self.assertEqual(self.fields("sea")[:12].tobytes(), first.tobytes())
        self.assert_whole_chains("sea")
        (self.folder / "sea/configs/cfg_000005.h5").unlink()
        self.assertIn("on other ranks", self.refusal(*run, ranks=2))
        self.call(*run)
        self.assertEqual(self.fields("sea")[:12].tobytes(), first.tobytes())

    def test_groups_share_independent_chains(self):
        run = "sea.par", "gauge.per_file=4", "gauge.separation=10"
        self.call(*run, "hmc.chains=2", "gauge.configurations=27", "run.groups=2", ranks=2)
        self.assert_whole_chains("sea", 2)
        self.call(*run, "gauge.configurations=15", "run.directory=one")
        fields = self.fields("sea")
        is_first = np.arange(27) // 4 % 2 == 0
        self.assertEqual(fields[is_first].tobytes(), self.fields("one").tobytes())
        self.assertEqual(len({field.tobytes() for field in fields}), 27)
        self.assertGreater(float(self.fit("sea", "plaquette_chains_chi2_dof")["value"]), 0)

    def test_a_stuck_chain_says_so_and_stores_nothing(self):
        message = self.refusal("sea.par", "hmc.max_iterations=3", "gauge.thermalize=200")
        self.assertIn("solves do not converge; raise hmc.max_iterations", message)
        self.assertEqual(list(self.folder.glob("sea/configs/cfg*")), [])
        self.call("sea.par", "gauge.thermalize=200", "gauge.configurations=1")
        few = "hmc.steps=1", "hmc.gauge_steps=0", "hmc.length=5", "run.directory=few"
        self.assertRegex(self.refusal("sea.par", *few), "the chain is stuck.*more hmc.steps")
        self.assertEqual(list(self.folder.glob("few/configs/cfg*")), [])

    def test_no_repetition_of_the_job_gets_failed_solves_into_the_ensemble(self):
        run = "sea.par", "hmc.mass=0.1", "gauge.separation=2"
        self.call(*run, "gauge.configurations=3")
        for _ in range(2):
            message = self.refusal(*run, "hmc.max_iterations=20")
            self.assertRegex(message, "trajectory 45 .* would bias .* raise hmc.max_iterations")
        self.call(*run)
        self.assertNotIn(("inf",), self.columns("sea", "trajectories", "delta_h"))

    def test_no_mode_resonates_with_the_length(self):
        """At this beta, the shortest wave makes two whole oscillations in a length of 1."""
        run = "sea.par", "gauge.beta=20.3", "hmc.mass=100", "hmc.steps=6", "gauge.separation=1"
        run += "gauge.configurations=1500", "gauge.per_file=1500"

        def memory_of_shortest_wave(directory):
            x, y = self.fields(directory).transpose(1, 0, 2, 3)
            flux = np.sin(x + np.roll(y, -1, 2) - np.roll(x, -1, 1) - y)
            amplitude = np.fft.fft2(flux)[:, 4, 4].real
            return np.corrcoef(amplitude[1:], amplitude[:-1])[0, 1]

        self.call(*run)
        self.assertLess(abs(memory_of_shortest_wave("sea")), 0.3)
        plaquette = self.fit("sea", "plaquette")
        self.assertLess(float(plaquette["error"]), 4e-4)
        self.assertAlmostEqual(
            float(plaquette["value"]), 0.975423, delta=4 * float(plaquette["error"])
        )
        self.call(*run, "hmc.jitter=0", "run.directory=fixed")
        self.assertGreater(memory_of_shortest_wave("fixed"), 0.8)

    def test_winding_steps_are_accepted_on_a_long_lattice(self):
        """About 6% are. With a constant flux, none would be."""
        run = "lattice.size=4 128", "gauge.beta=2", "gauge.configurations=100", "gauge.per_file=100"
        self.call("sea.par", *run, "hmc.mass=-0.1")
        self.assertGreater(float(self.fit("sea", "winding_acceptance")["value"]), 0.01)

    def test_trajectories_too_short_to_leave_the_start_are_refused(self):
        message = self.refusal("sea.par", "hmc.length=0.001")
        self.assertIn("gauge.thermalize = 1000000 and gauge.separation = 10000", message)
        self.assertFalse((self.folder / "sea").exists())
        slow = "sea.par", "hmc.length=0.05", "gauge.thermalize=400"
        self.assertIn("hardly move the field", self.refusal(*slow))
        self.call(*slow, "gauge.separation=4")

    def test_a_stop_is_heard_within_a_trajectory(self):
        """Each trajectory would take hours, mostly in short solves or mostly in gauge steps."""
        for heavy_steps, gauge_steps in [(10000, 0), (10000, 10000)]:
            process = self.start(
                "sea.par",
                "hmc.mass=10",
                "hmc.steps=10000",
                "hmc.splitting=1",
                f"hmc.heavy_steps={heavy_steps}",
                f"hmc.gauge_steps={gauge_steps}",
                f"run.directory=run_{gauge_steps}",
            )
            self.wait_for(f"run_{gauge_steps}/configs/.writer*")
            time.sleep(0.2)
            process.send_signal(signal.SIGTERM)
            process.wait(timeout=10)
            self.finish(process, 75)

    def test_only_a_field_of_the_same_theory_needs_no_thermalisation(self):
        self.call("sea.par", "gauge.configurations=1")
        start = "gauge.start=sea/configs/cfg_000001.h5", "gauge.thermalize=0", "run.directory=on"
        run = "sea.par", *start, "hmc.steps=3", "hmc.splitting=none"
        self.assertIn("with this beta", self.refusal(*run, "gauge.beta=6"))
        self.call(*run)
        self.assertEqual(self.trajectories("on")[0]["trajectory"], "41")

    def test_imported_fields_keep_their_sea_mass_and_their_chains(self):
        chains = "hmc.chains=3", "gauge.per_file=2", "gauge.configurations=121"
        self.call("sea.par", *chains, "hmc.mass=0.125", "measure.observables=pion")
        pion = "[measure]\nobservables = pion\n"
        self.write("in.par", "[gauge]\nfiles = sea/configs/*.h5\n" + pion)
        err = self.call("in.par").stderr
        self.assertNotRegex(err, "other fermions|several chains|duplicates")
        for name in ("plaquette", "plaquette_tau", "pion_mass"):
            self.assertEqual(self.fit("in", name), self.fit("sea", name))
        self.call("convert", "sea/configs", "all.h5")
        other = "gauge.files=all.h5", "lattice.boundary=periodic", "run.directory=other"
        out = self.call("--check", "in.par", *other).stdout
        self.assertNotIn("several chains", out)
        self.assertIn("2 wilson flavours at m0 = 0.125, antiperiodic, and this job uses other", out)
        self.write("plain.dat", "0\n" * 32)
        unknown = "gauge.files=plain.dat", "lattice.size=4", "run.directory=unknown"
        self.assertIn("need solve.masses", self.refusal("in.par", *unknown))

    def test_damaged_trajectories_are_noticed(self):
        self.call("sea.par", "gauge.configurations=2")
        with h5py.File(self.folder / "sea/configs/cfg_000002.h5", "r+") as file:
            file["hmc/trajectories"][2, 14] += 1
        self.assertIn("/hmc/trajectories is damaged", self.refusal("sea.par"))

    def test_the_sea_belongs_to_the_fields(self):
        self.call("sea.par", "gauge.configurations=1")
        for change in ["hmc.mass=0.1", "lattice.boundary=periodic", "fermions.action=clover"]:
            message = self.refusal("sea.par", change)
            self.assertIn("which the results in sea were made with", message)
        varied = "lattice.boundary = periodic antiperiodic\nhmc.kappa = 0.2 0.22\n"
        self.write("study.par", SEA + "[vary]\n" + varied)
        self.call("study.par", "gauge.configurations=1")
        self.assertEqual(len(set(self.columns("study", "gauge", "plaquette"))), 4)


if __name__ == "__main__":
    unittest.main()
