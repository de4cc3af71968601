// The method direct (direct.h) behind an Inverter.
#include "inverter/strategy.h"

typedef struct {
    Direct *direct;
} State;

static bool start(void *context, InverterTarget target, const InverterOptions *options,
                  Error *error) {
    (void)options;
    State *state = context;
    state->direct = owner_adopt(state, direct_create(target, error), error);
    return state->direct;
}

static bool allocate_fallbacks(void *context, Error *error) {
    (void)context;
    return !error->failed;
}

static bool solve(void *context, Form form, Vector x, Vector b, const SolveRequest *request,
                  SolveResult *result, Error *error) {
    return direct_solve(((State *)context)->direct, form, x, b, request, result, error);
}

static Direct *expect(void *context, int64_t count, Error *error) {
    (void)count;
    (void)error;
    return ((State *)context)->direct;
}

const Strategy direct_strategy = {sizeof(State), start, allocate_fallbacks, solve,
                                  .expect = expect};
