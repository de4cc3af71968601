// Fermion fields site by site, for sources, measurements and files. A vector's space tells how many
// components it has on each site and where they lie. None of this is collective.
#ifndef SCHWINGER_LATTICE_SPINOR_H
#define SCHWINGER_LATTICE_SPINOR_H

#include "base/random.h"
#include "lattice/lattice.h"

// For fields with 2 components on each site, or 1.
static inline const Space *spinor_space(const Lattice *lattice, int components) {
    return components == 1 ? &lattice->one_component : &lattice->spinors;
}

static inline int spinor_components(const Lattice *lattice, Vector spinor) {
    return spinor.space == &lattice->one_component || spinor.space == &lattice->even_sites ? 1 : 2;
}

// Where a component of a local site lies in a vector.
typedef struct {
    int block;
    size_t index;
} SpinorPlace;

SpinorPlace spinor_place(const Lattice *lattice, Vector spinor, int component, int x, int y);
Complex spinor_get(const Lattice *lattice, Vector spinor, int component, int x, int y);
void spinor_set(const Lattice *lattice, Vector spinor, int component, int x, int y, Complex value);

// To and from this rank's part of an array [component][y][x].
void spinor_export(const Lattice *lattice, Complex *plain, Vector spinor);
void spinor_import(const Lattice *lattice, Vector spinor, const Complex *plain);

// Copies the sites of one parity between spinors or half spinors of one precision. `out` may be in
// sub-blocks if `in` is a whole spinor in double precision.
void spinor_copy_parity(const Lattice *lattice, Vector out, Vector in, Parity parity);
// The reverse for both parities.
void spinor_join_parities(const Lattice *lattice, Vector spinor, Vector even, Vector odd);

enum { EVERY = -1 };

// One where the global x, y and the component match, and zero elsewhere. Each of them may be EVERY:
// a point source has none that is, and a wall source has x = EVERY. The spinor is double.
void spinor_set_ones(const Lattice *lattice, Vector spinor, int x, int y, int component);

// These two give the same field on any ranks. A half spinor gets the even sites of that field.
// Real and imaginary parts are uniform in (-1, 1).
void spinor_set_random(const Lattice *lattice, Vector spinor, RandomStream stream);
// Entries are (+-1 +- i) / sqrt(2), so that v v^H averages to the identity, as traces need.
void spinor_set_noise(const Lattice *lattice, Vector spinor, RandomStream stream);

#endif
