import fcntl
import os
import struct
import unittest
from pathlib import Path

import h5py
import numpy as np
from definitions import plaquette_angles
from program import ProgramTest

# Other codes' own files, which are not part of this project.
OUTSIDE = Path(os.environ.get("SCHWINGER_OUTSIDE_FIELDS", "/nonexistent"))
OUTSIDE_VALUES = {
    "l32t32b60_heatbath.dat": (0.914921676543, 0),
    "l32t32b60_heatbath_qm3.dat": (0.911381274284, -3),
    "l128t128b60_heatbath.dat": (0.921144580520, 0),
    "2D_U1_Ns8_Nt8_b20000_m-01884_0.ctxt": (0.789221942450, 0),
}


def field(seed, nx=6, ny=4):
    return np.random.default_rng(seed).uniform(-3, 3, (2, ny, nx))


def as_text(angles, form="{:.17g}", end="\n"):
    return "".join(form.format(a) + end for a in angles.transpose(2, 1, 0).ravel())


def as_ctxt(angles):
    _, ny, nx = angles.shape
    return b"".join(
        struct.pack("<iiidd", x, t, mu, np.cos(angles[1 - mu, t, x]), np.sin(angles[1 - mu, t, x]))
        for x in range(nx)
        for t in range(ny)
        for mu in range(2)
    )


class Formats(ProgramTest):
    def save_h5(self, name, angles, **options):
        with h5py.File(self.folder / name, "w") as file:
            file.create_dataset("gauge/angles", data=angles, **options)

    def assert_reads_as(self, name, angles, *more, tolerance=1e-14, ranks=0):
        self.call("convert", name, "out.h5", "--force", *more, ranks=ranks)
        np.testing.assert_allclose(
            np.exp(1j * self.angles("out.h5")),
            np.exp(1j * angles),
            rtol=0,
            atol=tolerance,
            err_msg=name,
        )

    def test_what_is_written_has_the_other_codes_layouts(self):
        angles = field(1)
        self.save_h5("in.h5", angles)
        for name in ("a.npy", "a.dat", "a.ctxt"):
            self.call("convert", "in.h5", name, ranks=3)
        np.testing.assert_array_equal(np.load(self.folder / "a.npy"), angles)
        np.testing.assert_array_equal(np.loadtxt(self.folder / "a.dat").reshape(6, 4, 2).T, angles)
        record = np.dtype([("place", "<i4", 3), ("link", "<c16")])
        ours = np.fromfile(self.folder / "a.ctxt", record)
        theirs = np.frombuffer(as_ctxt(angles), record)
        np.testing.assert_array_equal(ours["place"], theirs["place"])
        np.testing.assert_allclose(ours["link"], theirs["link"], atol=1e-15)
        self.assertIn("--force", self.refusal("convert", "in.h5", "a.npy"))

    def test_hdf5_files_of_any_float_type_and_storage(self):
        angles = field(2)
        for options in (
            {"dtype": ">f8"},
            {"dtype": "<f4"},
            {"dtype": "f2"},
            {"dtype": np.longdouble},
            {"chunks": (1, 3, 5), "compression": "gzip", "shuffle": True, "fletcher32": True},
            {"compression": "lzf", "dtype": ">f4"},
        ):
            kept = np.round(angles) if options.get("compression") == "lzf" else angles
            self.save_h5("in.h5", kept, **options)
            self.assert_reads_as("in.h5", self.angles("in.h5").astype(float), ranks=2)

    def test_numpy_files_in_either_order_and_stacks(self):
        angles = field(3)
        for saved in (angles.astype("f4"), np.asfortranarray(angles), angles.astype(">f8")):
            np.save(self.folder / "in.npy", saved)
            self.assert_reads_as("in.npy", saved.astype(float))
        stack = np.stack([field(seed) for seed in range(3)])
        np.save(self.folder / "stack.npy", np.asfortranarray(stack))
        self.call("convert", "stack.npy", "one.h5", ranks=2)
        np.testing.assert_array_equal(self.angles("one_000003.h5"), stack[2])

    def test_text_as_people_save_it(self):
        angles = field(4, 4, 4)
        plaquette = np.cos(plaquette_angles(angles)).mean()
        for text in (
            "\ufeff" + as_text(angles, end="\r\n\r\n"),
            as_text(angles).strip(),
            as_text(angles, "  {:.16E}").replace("E", "D"),
            as_text(angles + 6 * np.pi),
            f"{plaquette:.6f}\n" + as_text(angles),
        ):
            self.write("in.dat", text)
            self.assert_reads_as("in.dat", angles)
        self.write("in.txt", as_text(field(5)))
        self.assert_reads_as("in.txt", field(5), "lattice.size=6x4")
        self.write("in.ctxt", as_ctxt(field(5)))
        self.assert_reads_as("in.ctxt", field(5), ranks=2)

    def test_ambiguous_and_damaged_files_get_their_cause(self):
        square = as_text(field(6, 4, 4))
        np.save(self.folder / "good.npy", field(6))
        np.save(self.folder / "links.npy", 2 * np.exp(1j * field(6)))
        self.save_h5("shape.h5", field(6)[0])
        with h5py.File(self.folder / "huge.h5", "w") as file:
            file.create_dataset("gauge/angles", (2, 100000, 100000), "f8", chunks=(1, 10, 10))
        npy = (self.folder / "good.npy").read_bytes()
        for name, content, words in [
            ("a.dat", as_text(field(6)), "give lattice.size"),
            ("b.dat", square.replace(".", ","), "comma"),
            ("c.dat", "0.123\n" + square, "not the plaquette"),
            ("d.dat", square.replace("\n", "\nnan\n", 1), "d.dat:2"),
            ("e.ctxt", as_ctxt(field(6))[:-28], "e.ctxt"),
            ("f.npy", npy[:-8], "f.npy"),
            ("g.npy", npy.replace(b"(2, 4, 6), }        ", b"(2, 40000, 60000), }"), "g.npy"),
            ("empty.h5", "", "is empty"),
            ("text.h5", square, "not an HDF5 file"),
            ("h.csv", square, "extension"),
            ("links.npy", None, "modulus"),
            ("shape.h5", None, "(2, ny, nx)"),
            ("huge.h5", None, "huge.h5"),
        ]:
            if content is not None:
                self.write(name, content)
            self.assertIn(words, self.refusal("info", name))

    def test_our_files_are_verified_and_newer_ones_refused(self):
        self.call("small.par", "solve.masses=")
        path = self.folder / "small/configs/cfg_000001.h5"
        self.assertRegex(self.call("info", path, ranks=2).stdout, r"(?s)sweep +20\n.*\(verified\)")
        with h5py.File(path, "r+") as file:
            file["gauge/angles"][1, 7, 11] += 1e-15
        self.assertIn("checksum", self.refusal("info", path, ranks=3))
        with h5py.File(path, "r+") as file:
            file.attrs["format_version"] = 4
        self.assertIn("format_version 4", self.refusal("info", path))

    def test_data_that_would_read_as_zeros_is_refused(self):
        layout = h5py.VirtualLayout((2, 4, 6), "f8")
        layout[...] = h5py.VirtualSource("absent.h5", "angles", (2, 4, 6))
        with h5py.File(self.folder / "gaps.h5", "w") as file:
            file.create_virtual_dataset("gauge/angles", layout)
            file.create_dataset("source", (14,), complex, chunks=(2,))[:2] = 1
        self.assertIn("is virtual", self.refusal("info", "gaps.h5"))
        self.write("flat.par", "[matrix]\nsize = 7\n[solve]\nrhs = file gaps.h5\n")
        self.assertIn("not all of it was written", self.refusal("flat.par"))
        self.save_h5("outside.h5", field(3), external=[(self.folder / "raw", 0, 8 * 48)])
        self.assertIn("lies in other files", self.refusal("info", "outside.h5"))
        with h5py.File(self.folder / "busy.h5", "w") as file:
            file.create_dataset("gauge/angles", (2, 4, 6), "f8")[0] = 1
            file.flush()
            self.assertIn("open for writing", self.refusal("info", "busy.h5"))

    def test_lzf_over_packed_numbers_is_not_called_damage(self):
        self.save_h5("in.h5", np.round(field(3, 32, 32)), scaleoffset=4, compression="lzf")
        self.assertIn("save it with gzip", self.refusal("info", "in.h5"))
        self.save_h5("in.h5", np.round(field(3)), scaleoffset=4, compression="gzip")
        self.assert_reads_as("in.h5", np.round(field(3)))

    def test_a_guessed_size_is_said(self):
        self.write("a.dat", as_text(field(1, 4, 16)))
        self.write("b.dat", as_text(field(1, 4, 4)))
        self.write("text.par", "[gauge]\nfiles = a.dat\n")
        self.assertIn("taken to be 8 x 8", self.call("--check", "text.par").stdout)
        self.assertIn("taken to be 8 x 8", self.call("text.par").stderr)
        self.assertNotIn("taken to be", self.call("text.par", "lattice.size=8").stderr)
        both = "gauge.files=*.dat", "run.directory=both"
        self.assertIn("size taken from a.dat", self.refusal("text.par", *both))

    def test_a_random_text_field_is_read_with_a_doubt_about_its_size(self):
        self.write("a.dat", as_text(field(1, 24, 16)))
        self.assertIn("check lattice.size", self.call("info", "a.dat", "lattice.size=24x16").stdout)

    def test_reading_our_files_needs_no_lock(self):
        # As where the file system has none to give.
        self.save_h5("theirs.h5", field(7))
        self.call("convert", "theirs.h5", "in.h5")
        with open(self.folder / "in.h5") as held:
            fcntl.flock(held, fcntl.LOCK_EX)
            self.assert_reads_as("in.h5", field(7), ranks=2)

    def test_files_are_numbered_in_natural_order_and_known_by_content(self):
        (self.folder / "my fields").mkdir()
        for number in (10, 2, 1):
            np.save(self.folder / f"my fields/u{number}.npy", field(number))
        self.write("files.par", '[gauge]\nfiles = "my fields/u*.npy"\n[solve]\nmasses = 0.5\n')
        self.call("files.par")
        np.testing.assert_allclose(
            [float(row["plaquette"]) for row in self.table("files", "gauge")],
            [np.cos(plaquette_angles(field(n))).mean() for n in (1, 2, 10)],
        )
        self.assertEqual(self.table("files", "files")[2]["file"], "./my fields/u10.npy")
        (self.folder / "my fields").rename(self.folder / "moved")
        self.assertIn("no file matches", self.refusal("files.par"))
        np.save(self.folder / "moved/u11.npy", np.stack([field(11), field(12)]))
        out = self.call("files.par", "gauge.files=moved/*", "run.progress=lines").stdout
        self.assertEqual(out.count(": converged"), 2)
        np.save(self.folder / "moved/u3.npy", field(3))
        self.assertIn(
            "u3.npy would be configuration 3", self.refusal("files.par", "gauge.files=moved/*")
        )
        self.assertEqual(len(self.table("files", "solves")), 5)

    def test_a_file_that_vanishes_during_a_run_loses_nothing(self):
        for number in range(1, 4):
            np.save(self.folder / f"u{number}.npy", field(number, 64, 64))
        job = ("small.par", "gauge.files=u*.npy", "lattice.size=64", "solve.masses=0:1:0.01")
        process = self.start(*job, ranks=2)
        self.wait_for("small/logs/*.log", "units of work")
        (self.folder / "u3.npy").rename(self.folder / "away")
        self.assertIn("u3.npy", self.finish(process, 1).stderr)
        self.assertEqual(len(self.table("small", "solves")), 2 * 202)
        (self.folder / "away").rename(self.folder / "u3.npy")
        self.assertEqual(self.call(*job).stdout.count(": converged"), 202)

    @unittest.skipUnless(OUTSIDE.is_dir(), "SCHWINGER_OUTSIDE_FIELDS names no folder")
    def test_other_codes_own_files(self):
        for name, (plaquette, charge) in OUTSIDE_VALUES.items():
            self.assertIn(
                f"plaquette  {plaquette:.12f}\ncharge     {charge}\n",
                self.call("info", OUTSIDE / name, ranks=2).stdout,
            )
