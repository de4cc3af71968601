#include "hmc/sea_action.h"

#include "linalg/zolotarev.h"

#include <math.h>
#include <string.h>

// A single flavour's weight is right to ACTION_ERROR for each eigenvalue of M down to ACTION_RANGE
// times the largest possible one. The forces make do with a rougher approximation.
#define ACTION_RANGE 1e-10
#define ACTION_ERROR 1e-8
#define FORCE_RANGE 1e-5

// Errors in the forces add up over the lattice as a random walk. This one costs little acceptance.
static double rough_error(const Lattice *lattice) {
    return 0.05 / sqrt((double)lattice_volume(lattice));
}

double sea_action_high_end(const SeaAction *action) {
    const SeaFermions *f = &action->fermions;
    return sqrt(pow(f->sea->form->norm_bound(f->dirac), 2) + sea_shift(f->sea));
}

// M is never below its own shift.
static Rational inverse_root(const SeaAction *action, double range, double error) {
    const double high = pow(sea_action_high_end(action), 2);
    const double low = fmin(fmax(range * high, sea_shift(action->fermions.sea)), high / 2);
    const int degree = MINIMUM(MAXIMUM(zolotarev_within(low, high, error).degree, 1), MOST_POLES);
    const Zolotarev z = zolotarev_of_degree(low, high, degree);
    Rational r = {z.factor, degree, .zero_count = degree};
    memcpy(r.poles, z.poles, (size_t)degree * sizeof(double));
    memcpy(r.zeros, z.zeros, (size_t)degree * sizeof(double));
    return r;
}

bool sea_action_start(SeaAction *action, void *owner, const Lattice *lattice, double beta,
                      const HmcOptions *options, Error *error) {
    *action = (SeaAction){.flavours = options->flavours};
    if (!gauge_term_start(&action->gauge, owner, lattice, beta, error) ||
        !sea_fermions_start(&action->fermions, owner, lattice, &options->fermions, options->mass,
                            options->max_iterations, error))
        return false;
    action->fermions.tolerance =
        options->tolerance == AUTO ? rough_error(lattice) : options->tolerance;
    action->root_for_action = inverse_root(action, ACTION_RANGE, ACTION_ERROR);
    action->root_for_force = inverse_root(action, FORCE_RANGE, rough_error(lattice));
    sea_fermions_allow_poles(&action->fermions, owner,
                             options->flavours % 2 ? action->root_for_action.pole_count : 1, error);
    action->odd_sites = odd_sites_term(&action->fermions, options->flavours);
    const int splits = options->splitting.count == AUTO ? MOST_SPLITS : options->splitting.count;
    const int count = options->flavours / 2 * (splits + 1) + options->flavours % 2;
    action->pseudofermions = owned_array(owner, (size_t)count, sizeof(Pseudofermion), error);
    for (int i = 0; i < count && !error->failed; i++)
        pseudofermion_start(&action->pseudofermions[i], owner, &action->fermions, error);
    return !error->failed;
}

Terms sea_action_terms(SeaAction *action, const Splitting *splitting) {
    Terms terms = {action->terms, 0};
    Pseudofermion *p = action->pseudofermions;
    for (int pair = 0; pair < action->flavours / 2; pair++)
        for (int i = 0; i <= splitting->count; i++, p++) {
            const bool is_ratio = i < splitting->count;
            p->for_action = p->for_force = (Rational){1,
                                                      1,
                                                      is_ratio,
                                                      {i > 0 ? pow(splitting->at[i - 1], 2) : 0},
                                                      {is_ratio ? pow(splitting->at[i], 2) : 0}};
            p->term.scale = is_ratio || i == 0 ? SCALE_LIGHT : SCALE_HEAVY;
            terms.at[terms.count++] = &p->term;
        }
    if (action->flavours % 2 == 1) {
        p->for_action = action->root_for_action;
        p->for_force = action->root_for_force;
        p->term.scale = SCALE_LIGHT;
        terms.at[terms.count++] = &p->term;
    }
    if (action->fermions.sea->form->log_det_odd)
        terms.at[terms.count++] = &action->odd_sites.term;
    terms.at[terms.count++] = &action->gauge.term;
    return terms;
}
