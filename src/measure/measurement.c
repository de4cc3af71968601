#include "measure/measurement.h"

bool measurement_take_solve(Measurement *m, const SolveResult *result) {
    const bool is_interrupted = result->reason == STOP_INTERRUPTED;
    m->in_hand = is_interrupted ? *result : (SolveResult){0};
    m->kept_vectors = is_interrupted;
    if (is_interrupted)
        return false;
    m->solves++;
    m->iterations += result->iterations;
    if (!(result->residual <= m->worst_residual))
        m->worst_residual = result->residual;
    return true;
}
