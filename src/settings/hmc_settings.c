#include "settings/hmc_settings.h"

#include "determinant/determinant.h"
#include "hmc/tuning.h"
#include "settings/fermion_settings.h"
#include "settings/keys.h"

#include <math.h>

static bool convert_kappa(Settings *s, Error *error) {
    if (!setting_was_given(s, &s->hmc.kappa))
        return true;
    if (setting_was_given(s, &s->hmc.mass))
        return REFUSE(s, hmc.kappa, error, "hmc.mass is given too; keep one");
    s->hmc.mass = mass_of_kappa(s->hmc.kappa);
    s->origins[key_of(s, &s->hmc.mass) - keys] = origin_of(s, &s->hmc.kappa);
    s->origins[key_of(s, &s->hmc.kappa) - keys] = FROM_DEFAULT;
    return true;
}

// As with gauge.files, what is given on the command line wins over the input file.
bool settle_hmc_source(Settings *s, Error *error) {
    const Key *given = first_given_in(s, "hmc");
    if (!convert_kappa(s, error) || !given || runs_hmc(s))
        return !error->failed;
    const int own = s->origins[given - keys] != FROM_DEFAULT ? s->origins[given - keys]
                                                             : origin_of(s, &s->hmc.mass);
    const bool has_files = s->gauge.source == SOURCE_FILES;
    const int other = has_files ? origin_of(s, &s->gauge.files) : origin_of(s, &s->gauge.source);
    if (other == FROM_DEFAULT || (own == FROM_COMMAND_LINE && other > 0))
        s->gauge.source = SOURCE_HMC;
    else if ((own > 0) == (other > 0))
        return REFUSE(s, gauge.source, error,
                      "the keys of [hmc] have no effect on fields from %s; use source = hmc, or "
                      "remove them",
                      source_names[s->gauge.source]);
    return true;
}

static bool check_sea(const Settings *s, Error *error) {
    const FermionAction *action = fermion_action_at(s->fermions.action);
    if (!action->sea)
        return REFUSE(s, fermions.action, error,
                      "there is no HMC for %s fermions; reweight a quenched ensemble with "
                      "measure.flavours",
                      action->name);
    if (s->gauge.action != ACTION_COMPACT)
        return REFUSE(s, gauge.action, error,
                      "HMC needs the compact action; reweight a quenched ensemble with "
                      "measure.flavours");
    if (!setting_was_given(s, &s->hmc.mass))
        return REFUSE(s, hmc.mass, error, "missing; add, for example, hmc.mass = 0.05");
    const double least = action->centre_mass + (action->has_csw ? fabs(s->fermions.csw) / 2 : 0);
    if (s->hmc.mass <= least)
        return REFUSE(s, hmc.mass, error, "HMC needs a mass above %g for %s fermions", least,
                      action->name);
    return check_twisted_pairs(s, &s->hmc.flavours, error);
}

static bool check_tuning(const Settings *s, Error *error) {
    const bool is_tuned = s->hmc.steps[SCALE_LIGHT] == AUTO ||
                          (s->hmc.splitting.count == AUTO && s->hmc.flavours > 1);
    if (s->gauge.thermalize < LEAST_TO_TUNE && (is_tuned || s->gauge.start.kind != START_FILE))
        return REFUSE(
            s, gauge.thermalize, error,
            "HMC needs at least %d trajectories to settle and to tune itself. Fewer are "
            "enough only with a file as gauge.start, and with hmc.steps and hmc.splitting",
            LEAST_TO_TUNE);
    return true;
}

// Short trajectories add up as a random walk, so a link needs 1 / length^2 of them to move by a
// radian. A chain that crawls like that can look settled, and its analysis could not tell.
static double trajectories_to_move(const Settings *s) {
    return round(1 / (s->hmc.length * s->hmc.length));
}

bool hmc_crawls(const Settings *s) {
    const double needed = trajectories_to_move(s);
    return runs_hmc(s) && needed > 100 &&
           ((double)s->gauge.thermalize < needed || 100 * (double)s->gauge.separation < needed);
}

static bool check_length(const Settings *s, Error *error) {
    if (s->has_stored_chain || !hmc_crawls(s))
        return true;
    return REFUSE(s, hmc.length, error,
                  "trajectories as short as %g hardly move the field; use a length near 1, or "
                  "gauge.thermalize = %.0f and gauge.separation = %.0f or more",
                  s->hmc.length, trajectories_to_move(s), ceil(trajectories_to_move(s) / 100));
}

bool lacks_masses(const Settings *s) {
    const Observable *observable;
    for (int i = 0; s->solve.masses.count == 0 && (observable = settings_observable(s, i)); i++)
        if (observable->schedule != ON_EACH_FIELD)
            return true;
    return false;
}

bool wants_sea_mass(const Settings *s) {
    return (runs_hmc(s) || s->gauge.source == SOURCE_FILES) && lacks_masses(s) &&
           !setting_was_given(s, &s->solve.masses);
}

bool take_sea_mass(Settings *s, double mass, Error *error) {
    real_list_add(&s->solve.masses, mass, &key_of(s, &s->solve.masses)->domain, error);
    return settings_blame(s, &s->solve.masses, error);
}

// A job that takes its mass from the sea is a measurement, so it leaves out the solver experiment.
static void default_to_measuring(Settings *s) {
    if (!setting_was_given(s, &s->solve.rhs))
        s->solve.rhs.kind = RHS_NONE;
    if (!setting_was_given(s, &s->solve.methods))
        s->solve.methods = (ChoiceList){{place_among("auto", (Names){.at = method_name})}, 1};
}

bool settle_hmc(Settings *s, Error *error) {
    if (runs_hmc(s))
        s->sea = settings_hmc_sea(s);
    if (wants_sea_mass(s))
        default_to_measuring(s);
    return !runs_hmc(s) ||
           (check_sea(s, error) && check_tuning(s, error) && check_length(s, error) &&
            (!wants_sea_mass(s) || take_sea_mass(s, s->hmc.mass, error)));
}

bool check_hmc_at_size(const Settings *s, Error *error) {
    if (!runs_hmc(s) ||
        determinant_is_affordable(fermion_action_at(s->fermions.action), s->lattice.size))
        return true;
    // A chain that a directory holds already goes on, and its analysis gives no averages.
    if (sea_has_sign(s) && !s->has_stored_chain)
        return REFUSE(
            s, hmc.flavours, error,
            "with an odd number of flavours at this mass the determinant can be negative, "
            "and this lattice is too large to find its sign; use an even number, a "
            "smaller lattice, or a mass above %g",
            fermion_action_at(s->fermions.action)->has_csw ? fabs(s->fermions.csw) / 2 : 0);
    return !s->hmc.winding || s->hmc.winding_parts != 0 ||
           REFUSE(s, hmc.winding_parts, error,
                  "this lattice is too large for exact determinants; use auto");
}
