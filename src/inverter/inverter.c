#include "inverter/inverter.h"

#include "solvers/method.h"

struct Inverter {
    Solver *solver;
};

static SolverOptions solver_options(const InverterOptions *options) {
    return (SolverOptions){.method = method_named(options->method),
                           .restart = options->restart,
                           .mixed = options->mixed,
                           .two_level = options->two_level};
}

Inverter *inverter_create(Wilson *wilson, const InverterOptions *options, Error *error) {
    const SolverOptions chosen = solver_options(options);
    Inverter *inverter = allocate_together(wilson->lattice->grid.comm, 1, sizeof *inverter, error);
    if (!inverter)
        return NULL;
    inverter->solver = solver_create(&wilson->operators[options->form], &chosen, error);
    if (inverter->solver)
        return inverter;
    free(inverter);
    return NULL;
}

void inverter_destroy(Inverter *inverter) {
    if (!inverter)
        return;
    solver_destroy(inverter->solver);
    free(inverter);
}

size_t inverter_bytes(const Lattice *lattice, const InverterOptions *options) {
    const SolverOptions chosen = solver_options(options);
    const Operator outline = {
        .space = &lattice->spinors, .hermitian = options->form == FORM_Q, .has_single = true};
    return solver_bytes(&outline, &chosen);
}

void inverter_new_field(Inverter *inverter, int64_t solves) {
    (void)inverter;
    (void)solves;
}

bool inverter_solve(Inverter *inverter, Vector x, Vector b, const SolveRequest *request,
                    SolveResult *result, Error *error) {
    return solver_solve(inverter->solver, x, b, request, result, error);
}

const char *inverter_choice(const Inverter *inverter) {
    (void)inverter;
    return "";
}
