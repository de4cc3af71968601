// Spinor fields site by site, for sources and files. None of this is collective.
#ifndef SCHWINGER_LATTICE_SPINOR_H
#define SCHWINGER_LATTICE_SPINOR_H

#include "base/random.h"
#include "lattice/lattice.h"

// To and from this rank's part of an array [spin][y][x].
void spinor_export(const Lattice *lattice, Complex *plain, Vector spinor);
void spinor_import(const Lattice *lattice, Vector spinor, const Complex *plain);

// Copies the sites of one parity between spinors or half spinors of one precision.
void spinor_copy_parity(const Lattice *lattice, Vector out, Vector in, Parity parity);

enum { EVERY = -1 };

// One where the global x, y and spin match, and zero elsewhere. Each of them may be EVERY.
// The spinor is double.
void spinor_set_ones(const Lattice *lattice, Vector spinor, int x, int y, int spin);

// Real and imaginary parts uniform in (-1, 1), the same on any ranks.
void spinor_set_random(const Lattice *lattice, Vector spinor, RandomStream stream);

#endif
