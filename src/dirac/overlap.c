#include "dirac/overlap.h"

#include "dirac/wilson.h"
#include "gauge/observables.h"
#include "solvers/eigen.h"
#include "solvers/matrix_function.h"

#include <math.h>

typedef struct {
    Dirac *kernel;
    Multishift solver;
    ScalarFunction sign;
    InnerIteration iteration;
    double plaquette;
} State;

static void *create_state(const Dirac *dirac, Error *error) {
    State *state = owner_create(dirac->lattice->grid.comm, sizeof *state, error);
    if (!state)
        return NULL;
    state->kernel = owner_adopt(state, dirac_share_as_wilson(dirac, KERNEL_MASS, error), error);
    state->sign = (ScalarFunction){SIGN, .size = KERNEL_RADIUS};
    if (state->kernel)
        multishift_start(&state->solver, state, dirac_operator(state->kernel, FORM_Q), NULL,
                         multishift_usual_room(dirac_space(dirac)), error);
    return owner_finish(state, error);
}

static InnerIteration *inner_iteration(void *context) {
    return &((State *)context)->iteration;
}

static void load_state(const Dirac *dirac, const Gauge *gauge) {
    State *state = dirac->state;
    state->iteration = (InnerIteration){.stop = state->iteration.stop};
    state->plaquette = gauge_observables(gauge).plaquette;
}

// out = sign(K) in, to the vectors' precision. It is NaN after a stop, or if K is too near to
// singular. In the latter case it is NaN at once from then on, in that precision and on that field.
static void apply_sign(State *state, Vector out, Vector in) {
    bool *has_failed = &state->iteration.has_failed[in.precision];
    state->solver.stop = state->iteration.stop;
    const StopReason reason =
        *has_failed ? STOP_BREAKDOWN
                    : matrix_function_apply(&state->solver, &state->sign, out, in, 0, NULL).reason;
    *has_failed = reason == STOP_BREAKDOWN || reason == STOP_MAX_ITERATIONS;
    if (reason != STOP_CONVERGED)
        vector_scale(out, NAN, out);
}

// Q = (1 + m0 / 2) Sigma_3 + (1 - m0 / 2) sign(K), and D = Sigma_3 Q.
static void apply(const Dirac *dirac, Form form, Vector out, Vector in) {
    apply_sign(dirac->state, out, in);
    for (int block = 0; block < 2; block++) {
        const double sigma_3 = block == 0 ? 1 : -1;
        const double row = form == FORM_D ? sigma_3 : 1;
        const Complex weights[] = {row * (1 - dirac->mass / 2),
                                   row * sigma_3 * (1 + dirac->mass / 2)};
        if (out.block[block])
            vector_combine(vector_block(out, block), in.block[block] ? 2 : 1, weights,
                           (Vector[]){out, in});
    }
}

// (1 - D_0 / 2) D^-1 = (D^-1 - 1 / 2) / (1 - m0 / 2). Unlike D^-1, it anticommutes with Sigma_3 at
// m0 = 0, as the propagator of the continuum does.
static PhysicalPropagator physical_propagator(double mass) {
    return (PhysicalPropagator){.contact = 0.5, .scale = 1 / (1 - mass / 2)};
}

// On the unit field, Sigma_3 K = w + i s . sin k with w = 1 - cos k_x - cos k_y, and
// Sigma_3 sign(K) is that divided by its modulus. So D = a + i b s . sin k.
static Complex free_propagator(const Dirac *dirac, const double k[2], int row, int column) {
    const double w = KERNEL_MASS + 2 - cos(k[X]) - cos(k[Y]);
    const double sines = pow(sin(k[X]), 2) + pow(sin(k[Y]), 2);
    const double b = (1 - dirac->mass / 2) / sqrt(w * w + sines);
    const double a = 1 + dirac->mass / 2 + b * w;
    const Complex entry =
        row == column ? a : b * CMPLX(row == 0 ? sin(k[Y]) : -sin(k[Y]), -sin(k[X]));
    return entry / (a * a + b * b * sines);
}

// out = 2 - (D_0 + D_0^H) / 2. That Hermitian part consists of the two diagonal blocks of D_0.
static void apply_reflected_blocks(const Dirac *dirac, Vector out, Vector in, Vector work) {
    (void)work;
    for (int block = 0; block < 2; block++) {
        const Vector part = vector_block(out, block);
        apply_sign(dirac->state, part, vector_block(in, block));
        vector_combine(part, 2, (Complex[]){block == 0 ? -1 : 1, 1}, (Vector[]){out, in});
    }
}

// D_0 is normal, so the eigenvalues of its Hermitian part are the real parts of its own. The two
// edges are therefore the same number.
static EdgeProblem edge_problem(const Lattice *lattice, Edge edge) {
    (void)edge;
    return (EdgeProblem){.space = &lattice->spinors,
                         .apply = apply_reflected_blocks,
                         .score = real_part_score,
                         .wanted = 1};
}

// On the low modes, Sigma_3 K is Wilson's operator less its additive mass c, and has the modulus
// 1 - c. So D_0 is Wilson's operator at its critical mass -c, divided by 1 - c. The estimate of c
// is a little low, because a Wilson solve past the critical mass would be slow.
double overlap_wilson_mass(const Dirac *dirac) {
    const State *state = dirac->state;
    const double c = 0.55 * (1 - state->plaquette);
    return (1 - c) * dirac->mass / fmax(1 - dirac->mass / 2, 0.01) - c;
}

const FermionAction overlap_action = {.name = "overlap",
                                      .components = 2,
                                      .flavours = 1,
                                      .apply = apply,
                                      .has_chiral_symmetry = true,
                                      .centre_mass = -2,
                                      .indefinite_radius = 2,
                                      .create_state = create_state,
                                      .load_state = load_state,
                                      .meson_densities = wilson_meson_densities,
                                      .spin_matrices = wilson_spin_matrices,
                                      .free_propagator = free_propagator,
                                      .edge_problem = edge_problem,
                                      .is_dense = true,
                                      .inner_iteration = inner_iteration,
                                      .physical_propagator = physical_propagator};
