// Solves a linear system by any of the methods that a user can name. This is where solvers meet a
// Dirac operator or a block matrix. Functions that make or take an Inverter are collective.
#ifndef SCHWINGER_INVERTER_INVERTER_H
#define SCHWINGER_INVERTER_INVERTER_H

#include "inverter/direct.h"

// It is a macro so that the table of keys can turn it into text.
#define DEFAULT_MAX_ITERATIONS 100000

// The request for these values of solve.tolerance and solve.max_iterations. The value tells whether
// the user chose the limit, so that an input means the same with its defaults written out.
static inline SolveRequest request_from_keys(double tolerance, int64_t max_iterations) {
    return (SolveRequest){tolerance, max_iterations,
                          .runs_to_limit = max_iterations != DEFAULT_MAX_ITERATIONS};
}

// All methods, and those that can smooth. NULL past the last.
const char *method_name(int place);
const char *smoother_name(int place);

// Whether the method can solve such a system, to refuse a job before it starts. Not collective.
bool method_suits_lattice(const char *method, const FermionAction *action, const int size[2],
                          Error *error);
bool method_suits_target(const char *method, InverterTarget target, Error *error);

typedef struct Inverter Inverter;

// Safe in a dry run.
Inverter *inverter_create(InverterTarget target, const InverterOptions *options, Error *error);

// Allocates at once all that a solve would otherwise allocate when it first needs it, so that a dry
// run counts the most that the inverter can take.
bool inverter_allocate_fallbacks(Inverter *inverter, Error *error);

// Solves the user's equation, on the Dirac operator's present field and at its present mass. x and
// b are double, b is not changed, and `request` must not have a reference norm.
//
// A solve that ends as STOP_INTERRUPTED can be carried on, also by another Inverter: give it the
// same x, and request_after(request, result).
bool inverter_solve(Inverter *inverter, Vector x, Vector b, const SolveRequest *request,
                    SolveResult *result, Error *error);
// The same for the equation in this form, whichever the options name. With FORM_D, x = D^-1 b.
bool inverter_solve_form(Inverter *inverter, Form form, Vector x, Vector b,
                         const SolveRequest *request, SolveResult *result, Error *error);

// Says that `count` solves at the present mass come next. If they are to be direct, this returns
// the factorisation, which can then take them all at once, as in many_solves.h. Otherwise it is
// NULL.
const Direct *inverter_expect(Inverter *inverter, int64_t count, StopCheck stop, Error *error);

// Sets x = D^-1 b, for a caller who needs the solution and is not studying the method. If the
// method fails or is very slow, auto finishes the solve, and takes the later ones on this field at
// this mass. A limit that the user chose caps both methods together; the default one is raised.
bool inverter_solve_surely(Inverter *inverter, Vector x, Vector b, const SolveRequest *request,
                           SolveResult *result, Error *error);
// Whether such a solve has turned to auto. The mark is in auto_stage, which a checkpoint keeps.
enum { TURNED_TO_AUTO = 1 << 30 };
static inline bool has_turned_to_auto(const SolveResult *result) {
    return result->auto_stage & TURNED_TO_AUTO;
}

// What the last solve chose to do, for a log; empty if there was no choice.
const char *inverter_choice(const Inverter *inverter);

#endif
