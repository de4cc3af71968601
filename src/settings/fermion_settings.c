#include "settings/fermion_settings.h"

#include "settings/keys.h"

// A parameter in the input file may be meant for an action that the command line has replaced.
static bool check_is_used(const Settings *s, const double *parameter, const char *user,
                          Error *error) {
    const bool action_is_replaced =
        origin_of(s, &s->fermions.action) == FROM_COMMAND_LINE && origin_of(s, parameter) > 0;
    if (key_is_in_input(key_of(s, parameter), s) && !action_is_replaced)
        error_set(error, "it has no effect on %s fermions; use fermions.action = %s, or remove it",
                  fermion_action_name(s->fermions.action), user);
    return settings_blame(s, parameter, error);
}

static bool check_has_no_kappa(const Settings *s, const void *kappa, const char *instead,
                               Error *error) {
    if (setting_was_given(s, kappa))
        error_set(error, "%s fermions have no hopping parameter; give %s",
                  fermion_action_name(s->fermions.action), instead);
    return settings_blame(s, kappa, error);
}

// With smearing = 0 a rho is idle on purpose, as in a study that varies the steps.
static bool check_rho(const Settings *s, Error *error) {
    const Smearing *smearing = &s->fermions.smearing;
    if (!smearing_is_valid(*smearing))
        error_set(error,
                  "stout steps of %s are unstable, and would roughen the field; use a rho from 0 "
                  "to %g, and more steps for more smearing",
                  numeral(smearing->rho).text, LARGEST_RHO);
    else if (key_is_in_input(key_of(s, &smearing->rho), s) &&
             !setting_was_given(s, &smearing->steps))
        error_set(error, "it has no effect without steps; add, for example, fermions.smearing = 1");
    return settings_blame(s, &smearing->rho, error);
}

bool check_fermion_parameters(const Settings *s, bool action_is_varied, Error *error) {
    const FermionAction *action = fermion_action_at(s->fermions.action);
    if (!check_rho(s, error))
        return false;
    if (action->has_chiral_symmetry &&
        !(check_has_no_kappa(s, &s->solve.kappas, "solve.masses", error) &&
          check_has_no_kappa(s, &s->hmc.kappa, "hmc.mass", error)))
        return false;
    return action_is_varied ||
           ((action->has_twist || check_is_used(s, &s->fermions.twist, "twisted", error)) &&
            (action->has_csw || check_is_used(s, &s->fermions.csw, "clover", error)));
}

bool check_twisted_pairs(const Settings *s, const int64_t *flavours, Error *error) {
    if (fermion_action_at(s->fermions.action)->has_twist && *flavours % 2 != 0)
        error_set(error, "twisted flavours come in pairs of opposite twist; give an even number");
    return settings_blame(s, flavours, error);
}

// Restarted QFOM stalls where the blocks are the even and the odd sites.
void settle_fermion_defaults(Settings *s, const FermionAction *action) {
    if (action->components == 1 && !setting_was_given(s, &s->solve.methods))
        s->solve.methods = (ChoiceList){{place_among("auto", (Names){.at = method_name})}, 1};
}

static bool uses_propagator(const Settings *s) {
    for (int i = 0; settings_observable(s, i); i++)
        if (settings_observable(s, i)->needs[FEATURE_FREE_PROPAGATOR])
            return true;
    return solves_of_observables(s) > 0;
}

static bool check_methods(const Settings *s, const FermionAction *action, Error *error) {
    for (int i = 0; i < s->solve.methods.count; i++)
        if (!method_suits_lattice(method_name(s->solve.methods.at[i]), action, s->lattice.size,
                                  error))
            return settings_blame(s, &s->solve.methods, error);
    for (int i = 0; uses_propagator(s) && i < s->solve.masses.count; i++)
        if (!action_require_propagator(action, s->solve.masses.at[i], error))
            return settings_blame(s, &s->solve.masses, error);
    Error cause = {0};
    for (int i = 0; s->solve.even_odd && i < s->solve.masses.count; i++)
        if (!action_require_schur(action, s->solve.masses.at[i], s->fermions.csw, &cause))
            return REFUSE(s, solve.even_odd, error, "%s; use no%s", cause.message,
                          action_has(action, FEATURE_EVEN_ODD) ? ", or another mass" : "");
    return true;
}

static bool check_features(const Settings *s, const FermionAction *action, Error *error) {
    Error cause = {0};
    const int pcac = place_among("pcac", (Names){.at = observable_name});
    if (list_has(&s->measure.observables, pcac) && action_has(action, FEATURE_MESONS) &&
        !action_require(action, FEATURE_AXIAL, "pcac", &cause))
        return REFUSE(s, measure.observables, error, "%s; its quark mass is m0 itself, so use pion",
                      cause.message);
    const Observable *observable;
    for (int i = 0; (observable = settings_observable(s, i)); i++)
        for (Feature feature = 0; feature < FEATURE_COUNT; feature++)
            if (observable->needs[feature] &&
                !action_require(action, feature, observable->name, &cause))
                return REFUSE(s, measure.observables, error,
                              "%s; leave it out, or use fermions.action = wilson", cause.message);
    return true;
}

bool check_against_action(const Settings *s, Error *error) {
    const FermionAction *action = fermion_action_at(s->fermions.action);
    if (key_applies(key_of(s, &s->fermions.twist), s) && !setting_was_given(s, &s->fermions.twist))
        return REFUSE(s, fermions.twist, error, "missing; add, for example, fermions.twist = 0.05");
    if (s->solve.rhs.spin >= action->components)
        return REFUSE(s, solve.rhs, error, "%s fermions have one component; use the spin 0",
                      action->name);
    return check_methods(s, action, error) && check_features(s, action, error);
}
