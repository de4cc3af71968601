"""What schwinger-plot draws, read from the figures themselves and compared with the tables."""

import csv
import shutil
import subprocess
import sys

import h5py
import numpy as np
from program import PLOT, ROOT, ProgramTest

sys.path.insert(0, str(ROOT / "python"))
from schwinger.plot import compare, fields, paper, physics, single, solves, style  # noqa: E402
from schwinger.plot.run import Run  # noqa: E402
from schwinger.plot.study import Study  # noqa: E402
from schwinger.plot.tables import as_text, write_tables  # noqa: E402

FERMIONS = ("solve.masses=0.3 0.2", "measure.observables=pion condensate wilson-loops")


def labelled_ticks(axis):
    low, high = sorted(axis.get_view_interval())
    ticks = zip(axis.get_majorticklocs(), axis.major.formatter.format_ticks(axis.get_ticklocs()))
    return {text for place, text in ticks if text and low <= place <= high}


def curve(axes, label):
    (line,) = (line for line in axes.lines if line.get_label() == label)
    return line.get_xydata().T


def title(figure):
    return figure.texts[0].get_text().replace("\n", " ")


class Plots(ProgramTest):
    def checked(self, figures, *parameters):
        """The figures by name. Each has its parameters in its title, and readable log axes."""
        figures = dict(figures)
        for name, figure in figures.items():
            with self.subTest(name):
                figure.get_layout_engine().execute(figure)
                for parameter in parameters:
                    self.assertIn(parameter, title(figure))
                self.assertLess(figure.texts[0].get_window_extent().width, figure.bbox.width)
                for axis in (a for axes in figure.axes for a in (axes.xaxis, axes.yaxis)):
                    if "log" in axis.get_scale():
                        self.assertGreaterEqual(len(labelled_ticks(axis)), 2)
        return figures

    def figures_of(self, directory, *parameters):
        return self.checked(single.figures(Run(self.folder / directory)), *parameters)

    def compared(self, directories, *parameters):
        study = Study([self.folder / directory for directory in directories])
        return self.checked(compare.figures(study, None), *parameters)

    def command(self, *arguments, status=0):
        result = subprocess.run([PLOT, *arguments], cwd=self.folder, capture_output=True, text=True)
        self.assertEqual(result.returncode, status, result.stderr)
        self.assertNotIn("Traceback", result.stderr)
        return result.stderr

    def rewrite(self, directory, name, rows):
        with open(self.folder / directory / f"{name}.csv", "w", newline="") as stream:
            writer = csv.DictWriter(stream, rows[0].keys())
            writer.writeheader()
            writer.writerows(rows)

    def mean(self, directory, column, method):
        rows = self.table(directory, "solves")
        return np.mean([float(row[column]) for row in rows if row["method"] == method])

    def test_any_log_axis_has_two_labels(self):
        random = np.random.default_rng(1)
        figure, (axes,) = style.panels(1)
        for low, decades in zip(10 ** random.uniform(-9, 7, 40), np.geomspace(1e-3, 12, 40)):
            axes.set(yscale="log", ylim=(low, low * 10**decades))
            style.label_log_axis(axes.yaxis)
            self.assertGreaterEqual(len(labelled_ticks(axes.yaxis)), 2, (low, decades))

    def test_the_modes_beside_the_cost(self):
        for operator, place in (("Q", ("config", "re")), ("D", ("re", "im"))):
            keys = f"solve.operator={operator}", f"run.directory={operator}", "lattice.size=6"
            self.call("small.par", "measure.observables=modes", "measure.modes=3", *keys)
            figure = single.PLOTS["modes"](Run(self.folder / operator))
            _, lightest, costs, _ = self.checked({"modes": figure}, "6 × 6")["modes"].axes
            table = np.double(self.columns(operator, "modes", "m0", *place, "chirality"))
            (dots,) = lightest.collections
            shown = np.column_stack([dots.get_offsets(), dots.get_array()])
            np.testing.assert_allclose(shown, table[table[:, 0] == 0.1, 1:])
            lowest = np.hypot(*np.double(self.columns(operator, "modes", "re", "im"))[::3].T)
            applications = np.double(self.columns(operator, "solves", "applications"))[::2, 0]
            np.testing.assert_allclose(curve(costs, "bicgstab"), [lowest, applications])

    def test_a_run_with_every_plot(self):
        observables = "measure.observables=pion condensate wilson-loops spectrum trace eta mesons"
        job = (
            "small.par",
            "lattice.size=6 8",
            "gauge.configurations=200",
            "gauge.per_file=200",
            observables,
        )
        self.call(*job, "measure.flavours=1", "measure.thetas=0 0.5", "gauge.seed=1")
        figures = self.figures_of("small", "6 × 8", "β = 1.5")
        # The others need HMC or overlap fermions, or would take long on so many fields.
        self.assertEqual(
            set(figures), set(single.PLOTS) - {"trajectories", "chiral_condensate", "modes"}
        )

        rows = [r for r in self.table("small", "solves") if r["method"] == "bicgstab"]
        for axes, column in zip(figures["cost"].axes, ("iterations", "applications", "seconds")):
            means = [np.mean([float(row[column]) for row in rows[i::2]]) for i in (1, 0)]
            np.testing.assert_allclose(curve(axes, "bicgstab"), [[0.1, 0.2], means])

        exact = dict(curve(figures["wilson_loops"].axes[0], "exact").T)
        fits = {r["observable"]: r["value"] for r in self.table("small", "fits") if not r["m0"]}
        quenched = curve(figures["reweighting"].axes[0], "quenched")[1][0]
        self.assertEqual(quenched, float(fits["plaquette"]))
        self.assertAlmostEqual(float(fits["eta_mass_continuum"]), (1.5 * np.pi) ** -0.5)
        self.assertEqual(exact[9], float(fits["wilson_loop_3x3_exact"]))

        charges = np.array([float(row["charge"]) for row in self.table("small", "gauge")])
        tau = max(0.5, float(fits["charge_tau"]), float(fits["charge_squared_tau"]))
        for (charge, low), (_, high) in figures["charges"].axes[0].collections[0].get_segments():
            self.assertAlmostEqual((high + low) / 2, np.mean(charges == charge))
            self.assertAlmostEqual((high - low) / 2, np.std(charges == charge) * (tau / 100) ** 0.5)

        whole, _, close_up, _ = figures["ranges"].axes
        edge = np.abs(curve(whole, "$W^2$")[0]).min()
        self.assertTrue(edge < close_up.get_xlim()[1] < whole.get_xlim()[1] / 2)

        self.check_histories()
        self.check_critical_curve()

    def check_histories(self):
        rows = self.table("small", "history")
        rows = [{**row, "applications": 3 * int(row["iteration"])} for row in rows]
        self.rewrite("small", "history", rows)
        figure = solves.histories(Run(self.folder / "small"))
        iterations, applications = (curve(axes, "qfom")[0] for axes in figure.axes[::2])
        np.testing.assert_equal(applications, 3 * iterations)
        rows[0]["residual"] = "1e50"
        self.rewrite("small", "history", [{**row, "applications": ""} for row in rows])
        figure = solves.histories(Run(self.folder / "small"))
        self.assertEqual([axes.get_xlabel() for axes in figure.axes], ["iterations"] * 2)
        low, high = figure.axes[0].get_ylim()
        self.assertTrue(low < 1e-10 and high <= 1e3, (low, high))

    def check_critical_curve(self):
        points = [("-0.1", "0"), ("0", "0.1"), ("0.2", "0.7")]
        run = Run(self.folder / "small")
        run.averages["critical_curve_pion"] = [{"m0": m, "value": v} for m, v in points]
        run.averages.pop("critical_curve_pcac", None)
        figure = physics.critical_mass(run)
        np.testing.assert_equal(curve(figure.axes[0], "fit").T, np.array(points, float))
        self.assertEqual(curve(figure.axes[1], "straight line")[0][1], 0.2)

    def test_a_directory_of_the_first_release(self):
        shutil.copytree(ROOT / "tests/releases/1.0/run", self.folder / "old")
        self.write("old/plots/ranges.png", "")
        names = {"histories", "cost", "plaquettes"}
        written = self.plot("old")
        self.assertLessEqual({f"{n}.{kind}" for n in names for kind in ("png", "pdf")}, written)
        self.assertNotIn("ranges.png", written)
        self.assertIn("not a run directory", self.command(".", status=1))

    def test_a_matrix_and_the_paper(self):
        self.call(ROOT / "input/matrix.par", "matrix.size=31")
        figures = self.figures_of("runs/matrix", "Hain–Lüst", "N = 31")
        self.assertEqual(set(figures), {"histories", "cost", "ranges"})

        self.call(ROOT / "input/figures/multigrid.par", "matrix.size=31", "run.directory=multigrid")
        self.call("small.par", "gauge.configurations=1", "measure.observables=spectrum")
        links = {"hain_luest_31": "runs/matrix", "schwinger": "small"}
        links |= {"restart_5": "small", "restart_7": "small"}
        for smoother in ("gmres1", "gmres5", "qfom1", "qfom2"):
            links |= {f"multigrid_{smoother}_{size}": "multigrid" for size in paper.SIZES}
        for name, target in links.items():
            (self.folder / name).symlink_to(target)
        self.assertEqual(len(self.checked(paper.figures(self.folder), "tolerance")), 5)

    def test_a_long_chain_in_stacks(self):
        count = 50_001
        rows = (f"{i},{0.9 if i == 777 else 0.5},0\n" for i in range(1, count + 1))
        self.write("long/gauge.csv", "config,plaquette,charge\n" + "".join(rows))
        self.write("long/solves.csv", "")
        angles = np.zeros((3, 2, 4, 6))
        angles[0, 0, 1, 2], angles[1:] = 0.25, np.random.default_rng(1).random((2, 2, 4, 6))
        with h5py.File(self.write("long/configs/cfg_000001.h5", ""), "w") as file:
            file["gauge/angles"] = angles
        figures = self.figures_of("long")
        chain = figures["chain"].axes[0]
        self.assertLessEqual(len(chain.lines[0].get_xdata()), fields.MOST_POINTS)
        self.assertEqual(chain.dataLim.ymax, 0.9)
        expected = np.zeros((4, 6))
        expected[1, 2], expected[0, 2] = 0.25, -0.25
        np.testing.assert_allclose(figures["plaquettes"].axes[0].images[0].get_array(), expected)

    def test_directories_against_the_restart_length(self):
        for restart, limit in ((10, 9999), (20, 9999), (5, 10)):
            keys = (f"solve.restart={restart}", f"solve.max_iterations={limit}", "solve.masses=0.2")
            self.call("small.par", *keys, f"run.directory=${restart}", status=2 * (limit == 10))
        self.rewrite("$20", "solves", self.table("$20", "solves")[:4])
        names = ["$20", "$5", "$10"]
        figures = self.compared(names, "12 × 8", "m₀ = 0.2", "1 of 3 runs unfinished")
        self.assertEqual(set(figures), {"cost_vs_restart"})
        axes = figures["cost_vs_restart"].axes[1]
        means = [np.nan] + [self.mean(name, "applications", "qfom") for name in ("$10", "$20")]
        np.testing.assert_allclose(curve(axes, "qfom"), [[5, 10, 20], means])
        crosses = [line.get_xdata() for line in axes.lines if line.get_marker() == "x"]
        self.assertEqual(set(np.concatenate(crosses)), {5})
        rings = [line.get_xdata() for line in axes.lines if line.get_label() == "unfinished"]
        self.assertEqual(set(np.concatenate(rings)), {20})

        # Two runs of one input differ only in their names, which must not be read as formulas.
        shutil.copytree(self.folder / "$10", self.folder / "$_$")
        self.rewrite("$_$", "solves", self.table("$10", "solves")[:2])
        self.command("$10", "$_$", "--output", "out/here")
        self.assertTrue((self.folder / "out/here/cost_vs_directory.pdf").is_file())
        self.assertIn("solve.restart", self.command(*names, "--against", "gauge.beta", status=1))

    def test_a_study_against_beta_and_size(self):
        points = {"a": (2, "8 8"), "b": (4, "8 8"), "c": (4, "6 8"), "d": (2, "6 8")}
        for point, (beta, size) in list(points.items())[:3]:
            keys = (f"gauge.beta={beta}", f"lattice.size={size}", f"gauge.seed={ord(point)}")
            keys += ("gauge.configurations=40", "gauge.per_file=40")
            self.call(
                "small.par", *keys, *FERMIONS, "solve.rhs=none", f"run.directory=s/points/{point}"
            )
        rows = "".join(f"{point},{beta},{size}\n" for point, (beta, size) in points.items())
        self.write("s/points.csv", "point,gauge.beta,lattice.size\n" + rows)

        figures = self.compared(["s"], "40 configurations", "1 of 4 runs unfinished")
        self.assertLessEqual({"pion_mass_vs_beta", "plaquette_vs_beta"}, set(figures))
        rows = (row for point in "ab" for row in self.table(f"s/points/{point}", "fits"))
        roots = [float(row["value"]) for row in rows if row["observable"] == "critical_mass_pcac"]
        drawn = curve(figures["critical_mass_vs_beta"].axes[0], "8 × 8, from the PCAC mass")
        np.testing.assert_equal(drawn, [[2, 4], roots])

        list(write_tables(Study([self.folder / "s"]), self.folder / "tables"))
        numbers = ("m0", "value", "error")
        wanted = [
            (str(beta), size, *(float(row[column]) for column in numbers))
            for point, (beta, size) in list(points.items())[:3]
            for row in self.table(f"s/points/{point}", "fits")
            if row["observable"] == "pion_mass"
        ]
        written = self.columns("tables", "pion_mass", "gauge.beta", "lattice.size", *numbers)
        self.assertEqual([(*row[:2], *map(float, row[2:])) for row in written], wanted)
        self.assertEqual(list(map(as_text, ["=1+1", "-a", "-0.5"])), ["./=1+1", "./-a", "-0.5"])

        figures = dict(compare.figures(Study([self.folder / "s"]), "lattice.size"))
        axis = figures["pion_mass_vs_size"].axes[0].xaxis
        self.assertEqual(labelled_ticks(axis), {"6 × 8", "8 × 8"})
