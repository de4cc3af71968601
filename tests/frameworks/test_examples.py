"""The examples that train, each of which asserts its own result."""

import subprocess
import sys
import unittest
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[2] / "examples/learning"


class Examples(unittest.TestCase):
    def test_the_flow(self):
        subprocess.run([sys.executable, FOLDER / "flow.py"], check=True)

    def test_the_preconditioner(self):
        subprocess.run([sys.executable, FOLDER / "trained_preconditioner.py"], check=True)
