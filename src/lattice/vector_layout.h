// Vectors to and from plain arrays, as files and the library's callers hold them.
#ifndef SCHWINGER_LATTICE_VECTOR_LAYOUT_H
#define SCHWINGER_LATTICE_VECTOR_LAYOUT_H

#include "lattice/spinor.h"
#include "linalg/plain_operator.h"

// A vector lives on a lattice or on the rows of a matrix; the other pointer is NULL.
typedef struct {
    const Lattice *lattice;
    const BlockRows *rows;
} VectorLayout;

static inline void vector_export(VectorLayout vectors, Complex *plain, Vector v) {
    if (vectors.lattice)
        spinor_export(vectors.lattice, plain, v);
    else
        rows_export(vectors.rows, plain, v);
}

static inline void vector_import(VectorLayout vectors, Vector v, const Complex *plain) {
    if (vectors.lattice)
        spinor_import(vectors.lattice, v, plain);
    else
        rows_import(vectors.rows, v, plain);
}

// Real and imaginary parts uniform in (-1, 1), the same on any ranks.
static inline void vector_set_random(VectorLayout layout, Vector v, RandomStream stream) {
    if (layout.lattice)
        spinor_set_random(layout.lattice, v, stream);
    else
        rows_set_random(layout.rows, v, stream);
}

#endif
