"""Tests of tests/cli again, at sizes that take too long for CI."""

import unittest

import test_main_job
import test_matrices
import test_physics


class MainJob(test_main_job.MainJob):
    smaller_examples = {}


class Matrices(test_matrices.Matrices):
    multigrid_sizes = (4095, 16383)


class Physics(test_physics.Physics):
    tutorial_fields, exceptional_fields = 3000, 300
    actions_on_many_ranks, fields_on_many_ranks = ("compact", "noncompact"), 12


def load_tests(*_):
    return unittest.TestSuite(
        [
            MainJob("test_every_other_example_runs"),
            Matrices("test_v_cycles_stagnate_with_gmres_as_their_smoother"),
            Physics("test_the_tutorial_gives_the_known_masses"),
            Physics("test_ranks_tasks_and_kills_change_nothing"),
        ]
    )
