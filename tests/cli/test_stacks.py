"""Files of many fields: gauge.per_file, and reading them by every route."""

import random
import re
import signal
import time

import h5py
import numpy as np
from definitions import plaquette_angles
from program import ProgramTest, kill_all

FIELDS = ("small.par", "solve.masses=")


def checksum(words, first=0):
    """Over the last axis, as in docs/formats.md."""
    places = first + np.arange(1, words.shape[-1] + 1)
    z = words + places.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return (z ^ z >> np.uint64(31)).sum(axis=-1)


class StackTest(ProgramTest):
    def files(self, directory):
        return sorted((self.folder / directory).glob("configs/cfg_*.h5"))

    def starts(self, directory):
        return [int(path.stem[4:]) for path in self.files(directory)]

    def fields(self, directory):
        """All of them. The files must follow each other without gaps or overlaps."""
        fields = []
        for path in self.files(directory):
            self.assertEqual(int(path.stem[4:]), len(fields) + 1)
            angles = self.angles(path)
            fields += list(angles.reshape(-1, *angles.shape[-3:]))
        return np.array(fields)

    def assert_same_run(self, one, other):
        self.assertEqual(self.fields(one).tobytes(), self.fields(other).tobytes())
        self.assertEqual(self.table(one, "gauge"), self.table(other, "gauge"))
        keys = ("config", "m0", "method", "status")
        self.assertEqual(*(self.columns(d, "solves", *keys) for d in (one, other)))


class Jobs(StackTest):
    def test_a_run_with_stacks_is_the_run_without(self):
        job = ("small.par", "gauge.configurations=11", "measure.observables=wilson-loops")
        self.call(*job, "run.directory=single")
        self.call(*job[::2], "gauge.per_file=4", "gauge.configurations=6")
        self.call(*job, "gauge.per_file=4")
        self.assertEqual(self.starts("small"), [1, 5, 7, 9])
        self.assert_same_run("single", "small")
        for name in ("history", "correlators", "fits"):
            self.assertEqual(self.table("single", name), self.table("small", name))
        self.assertIn("gauge.per_file: 5 differs from 4", self.refusal(*job, "gauge.per_file=5"))

        with h5py.File(self.files("single")[0]) as file:
            self.assertEqual(file.attrs["format_version"], 1)
        with h5py.File(self.files("small")[1]) as file:
            self.assertEqual((file.attrs["format_version"], file["gauge"].attrs["beta"]), (2, 1.5))
            angles, labels = file["gauge/angles"][...], file["gauge/labels"][...]
        self.assertEqual(list(labels["sweep"]), [32, 35])
        self.assertEqual(list(labels["checksum"]), list(checksum(angles.view("u8").reshape(2, -1))))
        for i, (field, label) in enumerate(zip(angles, labels)):
            p = plaquette_angles(field)
            self.assertAlmostEqual(label["plaquette"], np.cos(p).mean(), 13)
            self.assertAlmostEqual(label["charge"], np.angle(np.exp(1j * p)).sum() / (2 * np.pi))
            words = np.frombuffer(label.tobytes(), "u8")
            self.assertEqual(label["label_checksum"], checksum(words[:4], 4 * i))

    def test_ranks_groups_and_tasks(self):
        for source in ("heatbath", "exact"):
            job = (*FIELDS, f"gauge.source={source}", "gauge.configurations=45")
            self.call(*job, f"run.directory={source}")
            job += ("gauge.per_file=7", f"run.directory={source}7")
            tasks = [
                self.start(*job, "run.task=0/2", "run.groups=2", ranks=3),
                self.start(*job, "run.task=1/2", "lattice.ranks=2 1", ranks=2),
            ]
            for task in tasks:
                self.finish(task)
            self.assertEqual(self.starts(f"{source}7"), list(range(1, 46, 7)))
            self.assert_same_run(source, f"{source}7")

    def test_stops_and_kills_at_random_moments(self):
        job = ("small.par", "gauge.separation=200", "solve.masses=1")
        self.call(*job, "gauge.configurations=130", "run.directory=unbroken")
        job += ("gauge.per_file=40", "run.checkpoint_seconds=0.01")
        chance = random.Random(1)
        for attempt in range(6):
            process = self.start(*job, "gauge.configurations=120", ranks=2 if attempt == 3 else 0)
            self.assertTrue(any("units of work to do" in line for line in process.stdout))
            time.sleep(chance.uniform(0, 0.1))
            if attempt % 2:
                kill_all(process)
            else:
                process.send_signal(signal.SIGUSR1)
                process.communicate()
                self.assertIn(process.returncode, (0, 75))
            if (self.folder / "small/gauge.csv").exists():
                self.assertLessEqual(len(self.table("small", "gauge")), len(self.fields("small")))
        self.call(*job, "gauge.configurations=130")
        self.assert_same_run("unbroken", "small")
        self.assertLess({1, 41, 81, 121}, set(self.starts("small")))
        self.assertEqual(list(self.folder.glob("small/state/sweep*")), [])

    def test_a_stop_stores_and_records_the_fields_made_so_far(self):
        for source in ("heatbath", "exact"):
            job = (*FIELDS, f"gauge.source={source}", f"run.directory={source}")
            many = ("gauge.per_file=100000", "gauge.configurations=100000")
            process = self.start(*job, *many, "gauge.separation=20")
            self.wait_for(f"{source}/configs/.writer*")
            time.sleep(0.2)
            process.send_signal(signal.SIGUSR1)
            self.finish(process, 75)
            self.assertEqual(self.starts(source), [1])
            self.assertEqual(len(self.table(source, "gauge")), len(self.fields(source)))

    def test_a_deleted_file_is_made_again_if_it_comes_out_the_same(self):
        job = (*FIELDS, "gauge.per_file=5")
        for count in (2, 8):
            self.call(*job, f"gauge.configurations={count}")
        job += ("gauge.configurations=8",)
        before = self.fields("small")
        for path in self.files("small")[::2]:
            path.unlink()
        self.call(*job)
        self.assertEqual(self.starts("small"), [1, 3, 6])
        self.assertEqual(self.fields("small").tobytes(), before.tobytes())

        self.files("small")[0].unlink()
        settings = self.folder / "small/state/fields.settings"
        settings.write_text(settings.read_text().replace("beta = 1.5", "beta = 2"))
        message = self.refusal(*job, "gauge.beta=2")
        self.assertIn("cfg_000001.h5 is missing, and making it again gives another", message)
        self.assertEqual(self.starts("small"), [3, 6])

    def test_directories_share_a_folder_of_fields(self):
        self.call(*FIELDS, "gauge.configurations=13", "run.directory=alone")
        counts = {"a": 7, "b": 13, "c": 2}
        for name in ("shared", *counts):
            (self.folder / name).mkdir()
        jobs = []
        for name, count in counts.items():
            (self.folder / name / "configs").symlink_to("../shared")
            self.write(f"{name}/state/format", "schwinger-run 2\n")
            jobs.append((*FIELDS, f"run.directory={name}", f"gauge.configurations={count}"))
        for process in [self.start(*job, "gauge.per_file=5") for job in jobs]:
            self.finish(process)
        self.assert_same_run("alone", "b")
        for name, count in counts.items():
            self.assertEqual(self.table(name, "gauge"), self.table("alone", "gauge")[:count])

    def test_the_buffer_is_counted_and_bounded(self):
        def megabytes(per_file):
            job = (*FIELDS, "lattice.size=256", "gauge.configurations=10000")
            out = self.call(*job, f"gauge.per_file={per_file}", "--check").stdout
            return float(re.search(r"Memory: ([\d.]+) MB", out)[1])

        single = megabytes(1)
        self.assertAlmostEqual(megabytes(100) - single, 100 * 2**20 / 1e6, delta=2)
        self.assertAlmostEqual(megabytes(10000) - single, 2**28 / 1e6, delta=2)


class Reading(StackTest):
    def setUp(self):
        super().setUp()
        self.job = (*FIELDS, "gauge.configurations=6", "gauge.per_file=6")
        self.call(*self.job)
        (self.path,) = self.files("small")
        self.sound = self.path.read_bytes()
        with h5py.File(self.path) as file:
            self.angles_at = file["gauge/angles"].id.get_offset()
        self.field_bytes = 2 * 12 * 8 * 8

    def flip(self, place):
        damaged = bytearray(self.sound)
        damaged[place] ^= 1
        return damaged

    def test_every_route_reads_and_verifies(self):
        rows = self.table("small", "gauge")
        info = self.call("info", self.path, ranks=2).stdout
        self.assertEqual(re.findall(r"sweep +(\d+)", info), [str(20 + 3 * i) for i in range(6)])
        self.assertEqual(info.count("(verified)"), 6)
        imported = (*FIELDS, f"gauge.files={self.path}")
        self.call(*imported, "run.directory=imported", ranks=3)
        self.assertEqual(self.table("imported", "gauge"), rows)
        self.call("convert", self.path, "one.h5")
        with h5py.File(self.folder / "one_000004.h5") as file:
            self.assertEqual((file.attrs["format_version"], file["gauge"].attrs["sweep"]), (1, 29))
            self.assertTrue(np.array_equal(file["gauge/angles"], self.fields("small")[3]))

        self.path.write_bytes(self.flip(self.angles_at + 3 * self.field_bytes + 1500))
        for arguments, ranks in (
            ((*imported, "run.directory=again"), 2),
            ((*self.job, "measure.observables=wilson-loops"), 0),
            (("convert", self.path, "two.npy"), 0),
        ):
            message = self.refusal(*arguments, ranks=ranks)
            self.assertIn("cfg_000001.h5 is damaged: field 4 does not match", message)
        with h5py.File(self.path, "r+") as file:
            del file.attrs["format"]
        self.assertEqual(self.call("info", self.path).stdout.count("none to compare"), 6)

    def test_cuts_name_the_field(self):
        for length, field in ((self.angles_at - 7, 1), (len(self.sound) - 2 * self.field_bytes, 5)):
            self.path.write_bytes(self.sound[:length])
            self.assertIn(
                f"cfg_000001.h5 is cut short: it ends before field {field} of 6 is whole",
                self.refusal("info", self.path),
            )
        message = self.refusal(*self.job, "measure.observables=wilson-loops")
        self.assertIn("field 5 of 6 is whole. If you delete it", message)


class Converting(StackTest):
    def test_a_run_directory_becomes_one_stack(self):
        self.call(*FIELDS, "gauge.configurations=7", "gauge.per_file=3", "run.directory=b[1]=2")
        self.call("convert", "./b[1]=2", "all.npy")
        fields = self.fields("b[1]=2")
        self.assertTrue(np.array_equal(np.load(self.folder / "all.npy"), fields))
        self.assertIn("all.npy exists", self.refusal("convert", "./b[1]=2", "all.npy"))

        self.call("convert", "./b[1]=2", "all.h5", ranks=3)
        self.assertTrue(np.array_equal(self.angles("all.h5"), fields))
        info = self.call("info", "all.h5").stdout
        self.assertRegex(info, r"(?s)beta +1.5\n.*field +7 of 7\nsweep +38\n")

        self.assertIn("extension .npy, .h5", self.refusal("convert", "./b[1]=2", "all.dat"))
        self.assertIn("holds no fields", self.refusal("convert", ".", "none.npy"))
        self.assertIn("must stand alone", self.refusal("convert", "./b[1]=2", ".", "two.npy"))
        self.files("b[1]=2")[1].unlink()
        self.assertIn("lacks configuration 4", self.refusal("convert", "./b[1]=2", "some.npy"))

    def test_many_files_become_one_stack(self):
        self.call(*FIELDS, "gauge.configurations=4")
        fields = self.fields("small")
        np.save(self.folder / "u10.npy", np.exp(1j * fields[2:]))
        np.save(self.folder / "u2.npy", fields[1])
        first = self.files("small")[0]
        self.call("convert", first, "u10.npy", "u2.npy", "all.h5")
        self.assertTrue(np.allclose(np.exp(1j * self.angles("all.h5")), np.exp(1j * fields)))
        self.assertRegex(self.call("info", "all.h5").stdout, "source +unknown\nfield +2 of 4")

        self.call("convert", "u*.npy", "u99.npy", "--landau")
        for fixed, field in zip(np.load(self.folder / "u99.npy"), fields[1:], strict=True):
            self.assertTrue(np.allclose(*(np.cos(plaquette_angles(f)) for f in (fixed, field))))
            self.assertGreater(np.cos(fixed).mean(), 0.5)
        message = self.refusal("convert", "u*.npy", "u99.npy", "--force")
        self.assertIn("u99.npy is also one of the files to read", message)

        fields[3, 0, 0, 0] = np.nan
        np.save(self.folder / "u10.npy", fields)
        before = set(self.folder.glob("*.*"))
        self.assertIn("u10.npy: field 4", self.refusal("convert", "u2.npy", "u10.npy", "bad.h5"))
        self.assertEqual(set(self.folder.glob("*.*")), before)


class Origins(StackTest):
    """An error depends on the order of the values, so equal errors show equal chains."""

    HMC = ("hmc.mass=1", "hmc.chains=3", "gauge.thermalize=40", "gauge.per_file=2")

    def make(self, name, *keys):
        small = "lattice.size=4", "gauge.separation=1", "gauge.configurations=40"
        given = {key.split("=")[0]: key for key in (*small, "gauge.per_file=20", *keys)}
        self.call(*FIELDS, *given.values(), f"run.directory={name}")

    def pool(self, files, **options):
        """The plaquette's rows of fits.csv, and the warnings."""
        name = f"pool{len(list(self.folder.glob('pool*')))}"
        self.write("in.par", f"[gauge]\nfiles = {files}\n")
        err = self.call("in.par", f"run.directory={name}", **options).stderr
        return self.plaquette(name), err

    def plaquette(self, name):
        return [row for row in self.table(name, "fits") if row["observable"].startswith("plaq")]

    def test_chains_that_take_turns_are_kept_and_found_by_their_sweeps(self):
        self.make("sea", *self.HMC)
        self.call("convert", "sea", "all.h5", ranks=2)
        with h5py.File(self.folder / "all.h5") as file:
            chains = file["gauge/origins"]["chain"][file["gauge/origin"][...]]
            self.assertEqual(list(chains), [i // 2 % 3 + 1 for i in range(40)])
            self.assertEqual(file["hmc"].attrs["m0"], 1)
        self.assertEqual(self.pool("all.h5", ranks=2)[0], self.plaquette("sea"))
        self.call("convert", "all.h5", "one.h5")
        self.assertRegex(self.call("info", "one_000005.h5").stdout, "chain +3 of 3")
        self.assertEqual(self.pool("one_*.h5")[0], self.plaquette("sea"))
        self.assertIn("each field's chain", self.call("convert", "sea", "all.npy").stdout)

        # No two of these have the same sweep, so only the record tells their chains.
        self.call("convert", "one_000001.h5", "one_000004.h5", "some.h5")
        self.assertNotIn("take turns", self.pool("some.h5")[1])
        for name in ("all.h5", "some.h5"):
            with h5py.File(self.folder / name, "r+") as file:  # as version 1.1 wrote it
                del file["gauge/origins"], file["gauge/origin"]
        rows, err = self.pool("all.h5")
        self.assertEqual(rows, self.plaquette("sea"))
        self.assertNotIn("take turns", err)
        self.assertIn("take turns", self.pool("some.h5")[1])

    def test_runs_of_one_ensemble_are_its_chains(self):
        self.make("a", "gauge.seed=1")
        self.make("b", "gauge.seed=1", "gauge.start=cold")
        self.make("c", "gauge.seed=2")
        expected = self.pool("[abc]/configs/*.h5")[0]
        for place, path in enumerate(self.files("a") + self.files("b") + self.files("c")):
            (self.folder / f"turn{place % 2}{place // 2}.h5").symlink_to(path)
        self.call("convert", "turn*.h5", "all.h5")
        for files in ("turn*.h5", "all.h5"):
            self.assertEqual(self.pool(files)[0], expected)
        with h5py.File(self.folder / "all.h5") as file:
            self.assertEqual(set(file["gauge"].attrs), {"source", "action", "beta"})
        seeds = re.findall(r"seed +(\d+)", self.call("info", "all.h5").stdout)
        self.assertEqual(seeds, list("1212"))

    def test_a_mixture_is_still_known_as_one(self):
        self.make("a", "gauge.beta=1")
        self.make("b", "gauge.beta=2")
        np.save(self.folder / "c.npy", self.fields("a")[:2])
        words = "solved on, but not averaged: .* at beta = 1, and {} has .* at beta = 2"
        err = self.call("convert", "[ab]/configs/*.h5", "c.npy", "all.h5").stderr
        self.assertRegex(err, words.format("b/configs/cfg_000001.h5"))
        self.call("convert", "al*.h5", "copy.h5")
        out = self.call("--check", *FIELDS, "lattice.size=4", "gauge.files=copy.h5").stdout
        self.assertRegex(out, words.format("field 41 of copy.h5"))
        info = self.call("info", "copy.h5").stdout
        sources = re.findall(r"(?:source|beta) +(\w+)", info)
        self.assertEqual(sources, ["heatbath", "1", "heatbath", "2", "unknown"])

        sound = (self.folder / "copy.h5").read_bytes()
        self.write("flipped.h5", sound.replace(b"heatbath", b"heatbatj"))
        self.assertIn("/gauge/origins is damaged", self.refusal("info", "flipped.h5"))
        for index in (sound.index(b"TREE"), sound.rindex(b"TREE")):  # of each dataset's chunks
            place = index + 33  # within the position of the first chunk
            self.write("flipped.h5", sound[:place] + b"\xff" + sound[place + 1 :])
            self.assertIn("/gauge/origin", self.refusal("info", "flipped.h5"))
        with h5py.File(self.folder / "copy.h5", "r+") as file:
            file["gauge/origin"][7] = -1
        self.assertIn("must name a row", self.refusal("info", "copy.h5"))
