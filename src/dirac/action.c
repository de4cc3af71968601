#include "dirac/action.h"

#include <math.h>

// Every action that users can name.
#define ACTIONS(ROW)                                                                               \
    ROW(wilson_action)                                                                             \
    ROW(twisted_action) ROW(clover_action) ROW(staggered_action) ROW(overlap_action)

#define DECLARE(action) extern const FermionAction action;
ACTIONS(DECLARE) // NOLINT(readability-redundant-declaration): other actions build on Wilson's

const FermionAction *fermion_action_at(int place) {
#define LIST(action) &(action),
    static const FermionAction *const actions[] = {ACTIONS(LIST) NULL};
    return actions[place];
}

const char *fermion_action_name(int place) {
    return fermion_action_at(place) ? fermion_action_at(place)->name : NULL;
}

bool action_has(const FermionAction *action, Feature feature) {
    const bool has[FEATURE_COUNT] = {
        [FEATURE_HERMITIAN_Q] = !action->q_is_not_hermitian,
        [FEATURE_EVEN_ODD] = action->even_odd != NULL,
        [FEATURE_MULTIGRID] = action->relax && action->couplings && action->even_odd &&
                              action->even_odd->gauss_seidel,
        [FEATURE_MESONS] = action->meson_densities != NULL,
        [FEATURE_AXIAL] = action->meson_densities && action->components == 2,
        [FEATURE_SPIN] = action->spin_matrices != NULL,
        [FEATURE_FREE_PROPAGATOR] = action->free_propagator != NULL,
        [FEATURE_EDGES] = action->edge_problem != NULL};
    return has[feature];
}

bool action_require(const FermionAction *action, Feature feature, const char *user, Error *error) {
    static const char *const names[FEATURE_COUNT] = {
        [FEATURE_HERMITIAN_Q] = "a Hermitian Q",
        [FEATURE_EVEN_ODD] = "a Schur complement",
        [FEATURE_MULTIGRID] = "coarse operators",
        [FEATURE_MESONS] = "meson densities",
        [FEATURE_AXIAL] = "a local axial current",
        [FEATURE_SPIN] = "spin matrices",
        [FEATURE_FREE_PROPAGATOR] = "the free propagator",
        [FEATURE_EDGES] = "the edges of the spectrum"};
    return action_has(action, feature) || FAIL(error, "%s needs %s, which the action %s lacks",
                                               user, names[feature], action->name);
}

bool action_require_propagator(const FermionAction *action, double mass, Error *error) {
    const double scale = action_propagator(action, mass).scale;
    return (scale > 0 && isfinite(scale)) ||
           FAIL(error, "m0 = %g is at or past the mass at which %s fermions are infinitely heavy",
                mass, action->name);
}

bool action_require_schur(const FermionAction *action, double mass, double csw, Error *error) {
    const double reach = action->has_csw ? fabs(csw) / 2 : 0; // of the clover term
    if (!action_require(action, FEATURE_EVEN_ODD, "even-odd", error))
        return false;
    if (fabs(mass - action->centre_mass) > reach)
        return true;
    return reach == 0
               ? FAIL(error, "there is no Schur complement at m0 = %g", mass)
               : FAIL(error, "the clover term can leave no Schur complement for m0 from %g to %g",
                      action->centre_mass - reach, action->centre_mass + reach);
}
