// Gaussian elimination of a nearest-neighbour operator by nested dissection, with partial pivoting.
//
// The lattice is halved again and again, down to leaves of 2 x 2 sites. What a hop carries over
// the edge of a leaf becomes an unknown of its own: if the coupling D(n, m) is a b^T, it
// is w = b^T psi(m). The equation that defines w belongs to m's leaf, and n's rows hold a w.
// The larger system has the determinant of D, and D^-1 is a block of its inverse. The w that leave
// a leaf give its psi at almost no cost (leaf.h).
//
// Eliminating all unknowns inside a rectangle leaves P equations for the 2 P unknowns that cross
// its edge. Two halves are joined by stacking their equations into a dense matrix, the front, and
// eliminating the unknowns on the cut between them. No other equation holds those unknowns, so
// pivoting within the front is pivoting within the whole matrix. That keeps the elimination stable
// even where a part of D is singular, as happens past the critical mass, and no size depends on the
// pivots. An n x n lattice takes about 130 n^3 complex multiplications if the hops have rank one.
//
// The entries of the inverse are the derivatives of log det by the entries of the matrix. They come
// from going through the same fronts backwards, at twice the cost.
//
// A solve takes its right-hand sides up through the fronts, and the unknowns back down. The factors
// have about 30 log2(n) entries for each site, and each is used once.
//
// Nothing here is collective.
#ifndef SCHWINGER_DETERMINANT_DISSECTION_H
#define SCHWINGER_DETERMINANT_DISSECTION_H

#include "determinant/stencil.h"
#include "determinant/values.h"

typedef struct Dissection Dissection;

// Safe in a dry run.
Dissection *dissection_create(const Lattice *lattice, const FermionAction *action,
                              bool with_inverse, Error *error);

// The arrays cover the whole lattice, as [y][x]. With `with_inverse` the elimination keeps its
// factors, which the other two functions need. It is false if it was stopped.
bool dissection_eliminate(Dissection *dissection, const Stencil *stencils, StopCheck stop,
                          LogDet *log_det);
void dissection_invert(Dissection *dissection, const Stencil *stencils, SiteInverse *inverse);
void dissection_solve(Dissection *dissection, Columns columns);

#endif
