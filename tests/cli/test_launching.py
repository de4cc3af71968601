"""What the manual advises for a cluster: the job scripts, and making the fields first."""

import os
import shlex
import shutil
import subprocess

from program import DATA, LAUNCHER, ROOT, SMALL, ProgramTest


class JobScripts(ProgramTest):
    def test_a_job_of_one_rank_is_not_bound_to_the_first_core(self):
        launcher = shlex.join([shutil.which(LAUNCHER[0]), *LAUNCHER[1:]])
        report = "grep Cpus_allowed_list /proc/self/status"
        # Under Slurm, mpirun takes the number of ranks from the allocation.
        self.write("bin/mpirun", f'#!/bin/sh\nexec {launcher} 1 "$@"\n').chmod(0o755)
        self.write("bin/schwinger", f"#!/bin/sh\n{report}\necho $OMP_NUM_THREADS\n").chmod(0o755)
        environment = {**os.environ, "PATH": f"{self.folder}/bin:{os.environ['PATH']}"}
        environment.pop("OMPI_MCA_hwloc_base_binding_policy", None)
        environment.pop("OMP_NUM_THREADS", None)
        all_processors = subprocess.check_output(report, shell=True, text=True)
        for script, slurm, threads in (
            ("array", {}, "1\n"),
            ("requeue", {"SLURM_CPUS_PER_TASK": "3"}, "3\n"),
        ):
            seen = subprocess.check_output(
                ["bash", ROOT / f"input/{script}.sbatch", "small.par"],
                env={**environment, **slurm},
                text=True,
            )
            self.assertEqual(seen, all_processors + threads)


class FieldsFirst(ProgramTest):
    def test_empty_masses_skip_the_observables_that_need_them(self):
        observables = "pion pcac condensate propagator free-pion wilson-loops"
        self.write("in.par", f"{SMALL}rhs = none\n[measure]\nobservables = {observables}\n")
        err = self.call("in.par", "solve.masses=").stderr
        self.assertIn("skips pion pcac condensate propagator free-pion\n", err)
        self.assertEqual(len(list(self.folder.glob("in/configs/*.h5"))), 3)
        self.assertEqual(set(self.columns("in", "correlators", "m0")), {("",)})

        self.call("in.par")
        fits = self.table("in", "fits")
        self.assertIn("0.2", {row["m0"] for row in fits})
        self.call("in.par", "solve.masses=", "gauge.configurations=4")
        self.assertEqual(len(self.table("in", "gauge")), 4)
        self.assertEqual(self.table("in", "fits"), fits)

    def test_observables_that_never_get_masses_are_refused(self):
        self.write("in.par", "lattice.size = 8\ngauge.beta = 1\nmeasure.observables = pion\n")
        self.assertIn("need solve.masses", self.refusal("in.par"))
        both = ("solve.masses=", "measure.observables=pion")
        self.assertIn("need solve.masses", self.refusal("small.par", *both))


class AwkwardNames(ProgramTest):
    def test_a_line_break_in_a_name_is_refused_or_reads_back(self):
        self.write("a\nb.par", SMALL)
        self.assertRegex(self.refusal("a\nb.par"), r"a\?b.par: run.directory: .* line break")
        field = self.write('c\n",d.h5', (DATA / "field_12x8.h5").read_bytes())
        self.call("a\nb.par", "run.directory=out", "gauge.files=c*.h5", "solve.masses=")
        self.assertNotIn("warning", self.call("out/effective.par").stderr)
        self.assertEqual(self.columns("out", "files", "file"), [(f"./{field.name}",)])
