#include "inverter/system.h"

#include "lattice/spinor.h"

#include <math.h>
#include <stdlib.h>

enum { X_EVEN, B_REDUCED, HALF_COUNT };
enum { MOST_TIGHTENINGS = 3 };

bool system_start(System *system, Wilson *wilson, SystemForm form, Error *error) {
    *system = (System){wilson, form, .a = &wilson->operators[form.iterated]};
    if (!form.even_odd)
        return true;
    system->schur = schur_create(wilson, error);
    if (!system->schur)
        return false;
    system->a = &system->schur->operators[form.iterated];
    system->halves = vectors_create(system->a->space, DOUBLE, HALF_COUNT, error);
    return system->halves;
}

void system_release(System *system) {
    schur_destroy(system->schur);
    free(system->halves);
}

Operator system_outline(const Lattice *lattice, SystemForm form) {
    return wilson_outline(form.even_odd ? &lattice->half_spinors : &lattice->spinors,
                          form.iterated);
}

size_t system_bytes(const Lattice *lattice, SystemForm form) {
    return form.even_odd
               ? schur_bytes(lattice) + HALF_COUNT * vector_bytes(&lattice->half_spinors, DOUBLE)
               : 0;
}

bool iterate_by_solver(void *context, Vector y, Vector c, const SolveRequest *request,
                       SolveResult *result, Error *error) {
    return solver_solve(context, y, c, request, result, error);
}

// Rounding can leave the whole residual a little above the reduced one. Then it goes on.
static bool solve_reduced(System *system, Iteration *iterate, void *context, Vector x, Vector b,
                          const SolveRequest *request, SolveResult *result, Error *error) {
    const Vector *halves = system->halves;
    SolveRequest reduced = *request;
    const double b_norm = reduced.reference_norm = vector_norm(b);
    schur_reduce(system->schur, system->form.iterated, halves[B_REDUCED], system->form.given, b);
    if (request->has_guess)
        spinor_copy_parity(system->wilson->lattice, halves[X_EVEN], x, EVEN);
    for (int attempt = 0; attempt <= MOST_TIGHTENINGS; attempt++) {
        if (!iterate(context, halves[X_EVEN], halves[B_REDUCED], &reduced, result, error))
            return false;
        const double r_norm = schur_expand(system->schur, x, halves[X_EVEN], system->form.given, b);
        result->applications += 2;
        if (b_norm == 0)
            return true;
        result->residual = r_norm / b_norm;
        if (result->residual <= request->tolerance)
            result->reason = STOP_CONVERGED;
        if (result->residual <= request->tolerance || result->reason != STOP_CONVERGED)
            return true;
        reduced = request_after(&reduced, result);
        reduced.tolerance /= 2;
    }
    result->reason = isfinite(result->residual) ? STOP_STAGNATED : STOP_NOT_FINITE;
    return true;
}

bool system_solve(System *system, Iteration *iterate, void *context, Vector x, Vector b,
                  const SolveRequest *request, SolveResult *result, Error *error) {
    if (system->form.even_odd)
        return solve_reduced(system, iterate, context, x, b, request, result, error);
    // Q x = b and D x = Sigma_3 b are one equation.
    const bool flips = system->form.given != system->form.iterated;
    if (flips)
        vector_scale(vector_block(b, 1), -1, b);
    const bool solved = iterate(context, x, b, request, result, error);
    if (flips)
        vector_scale(vector_block(b, 1), -1, b);
    return solved;
}
