#include "inverter/many_solves.h"

#include <string.h>

enum { SOURCE, SOLUTION };

static int severity(StopReason reason) {
    return reason == STOP_CONVERGED        ? 0
           : reason == STOP_MAX_ITERATIONS ? 1
           : reason == STOP_INTERRUPTED    ? 3
                                           : 2;
}

static void add_result(SolveResult *sum, const SolveResult *one) {
    sum->reason = severity(one->reason) > severity(sum->reason) ? one->reason : sum->reason;
    sum->iterations += one->iterations;
    sum->applications += one->applications;
    sum->fallbacks += one->fallbacks;
    sum->residual =
        isnan(one->residual) || one->residual > sum->residual ? one->residual : sum->residual;
}

// If the factors have given x already, it as a rule only needs its residual.
static bool solve_next(Inverter *inverter, Form form, const ManySolves *many, bool is_solved_ahead,
                       const SolveRequest *request, SolveResult *result, Error *error) {
    const size_t start = (size_t)many->done * many->length;
    const Vector *v = many->work;
    vector_import(many->layout, v[SOURCE], many->b + start);
    if (is_solved_ahead) {
        const SolveRequest check = request_after_direct(request);
        vector_import(many->layout, v[SOLUTION], many->x + start);
        if (!inverter_solve_form(inverter, form, v[SOLUTION], v[SOURCE], &check, result, error))
            return false;
        if (result->reason == STOP_CONVERGED && result->iterations == check.so_far.iterations)
            return true;
    }
    // A b of an extreme size may overflow in the factors, but not in the inverter, which scales it.
    if ((!is_solved_ahead || !(result->residual < 1)) &&
        !inverter_solve_form(inverter, form, v[SOLUTION], v[SOURCE], request, result, error))
        return false;
    vector_export(many->layout, many->x + start, v[SOLUTION]);
    return true;
}

bool inverter_solve_many(Inverter *inverter, Form form, ManySolves *many,
                         const SolveRequest *request, SolveResult *result, Error *error) {
    *result = (SolveResult){.reason = STOP_CONVERGED};
    int64_t ahead = 0; // solutions that the factors have given before their turn
    for (many->done = 0; many->done < many->count; many->done++) {
        const size_t start = (size_t)many->done * many->length;
        const int64_t left = many->count - many->done;
        if (result->reason == STOP_INTERRUPTED || (many->done > 0 && must_stop(request->stop))) {
            memset(many->x + start, 0, (size_t)left * many->length * sizeof(Complex));
            add_result(result, &(SolveResult){STOP_INTERRUPTED, .residual = 1});
            return true;
        }
        const Direct *direct =
            ahead == 0 ? inverter_expect(inverter, left, request->stop, error) : NULL;
        if (direct) {
            ahead = MINIMUM(left, WIDEST_COLUMNS);
            determinant_solve(direct->determinant, form, ahead, many->x + start, many->b + start);
        }
        SolveResult one;
        if (error->failed || !solve_next(inverter, form, many, ahead > 0, request, &one, error))
            return false;
        ahead -= ahead > 0;
        add_result(result, &one);
    }
    return true;
}
