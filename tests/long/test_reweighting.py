from reweighting import ROWS, ReweightingTest


class Reweighting(ReweightingTest):
    def test_every_row_of_the_reference(self):
        for row in ROWS:
            self.check_row(row, 20000 if row["fermions"] == "overlap" else 50000)
