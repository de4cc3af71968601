// Earlier solutions of the Schur system on one field, from which the next solve takes its start:
// the combination with the smallest residual, for any mass and right-hand side. All collective.
#ifndef SCHWINGER_INVERTER_EARLIER_SOLUTIONS_H
#define SCHWINGER_INVERTER_EARLIER_SOLUTIONS_H

#include "dirac/schur.h"

enum { MOST_SOLUTIONS = 9 };

typedef struct EarlierSolutions EarlierSolutions;

// The even-odd form must have apply_massless. Safe in a dry run.
EarlierSolutions *earlier_create(const Schur *schur, Error *error);

void earlier_forget(EarlierSolutions *earlier);
// A solution. It is best if its solve began with the latest guess.
void earlier_add(EarlierSolutions *earlier, Vector x);
// For S x = b at the present mass. Returns how many solutions went into x; with 0 it is unchanged.
int earlier_guess(EarlierSolutions *earlier, Vector x, Vector b);

#endif
