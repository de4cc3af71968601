#include "settings/settings.h"

#include <math.h>

SeaProvenance settings_hmc_sea(const Settings *s) {
    const DiracOptions fermions = settings_dirac_options(s);
    SeaProvenance sea = {s->hmc.flavours,
                         s->hmc.mass,
                         fermions.action->has_twist ? fermions.twist : 0,
                         fermions.action->has_csw ? fermions.csw : 0,
                         fermions.smearing,
                         .length = s->hmc.length,
                         .chains = s->hmc.chains};
    snprintf(sea.action, sizeof sea.action, "%s", fermions.action->name);
    snprintf(sea.boundary, sizeof sea.boundary, "%s", boundary_names[fermions.boundary]);
    snprintf(sea.integrator, sizeof sea.integrator, "%s", scheme_name(s->hmc.integrator));
    return sea;
}

// Its action is NULL if the fields are quenched, or if their files name one that is not known here.
static DiracOptions sea_options(const SeaProvenance *sea) {
    const int action = place_among(sea->action, (Names){.at = fermion_action_name});
    const bool is_periodic = strcmp(sea->boundary, boundary_names[PERIODIC]) == 0;
    return (DiracOptions){action < 0 ? NULL : fermion_action_at(action),
                          is_periodic ? PERIODIC : ANTIPERIODIC, sea->twist, sea->csw,
                          sea->smearing};
}

// Only a real eigenvalue below 0 makes det D negative, and all real parts are at least
// m0 - |csw| / 2. Chiral fermions have no such eigenvalues at the masses that HMC takes.
bool sea_has_sign(const Settings *s) {
    const FermionAction *action = sea_options(&s->sea).action;
    return s->sea.flavours % 2 != 0 && action && !action->has_chiral_symmetry &&
           s->sea.mass < (action->has_csw ? fabs(s->sea.csw) / 2 : 0);
}

// Whether the analysis that the keys ask for needs an observable that they may not list.
static bool is_implied(const Settings *s, const Observable *observable) {
    const bool reweights = s->measure.flavours > 0 && s->solve.masses.count > 0;
    if (observable == &log_det_observable)
        return reweights;
    if (observable == &index_observable) // It is the charge that overlap fermions feel.
        return reweights && fermion_action_at(s->fermions.action) == &overlap_action;
    if (observable == &meson_observable) // It is the singlet's connected part.
        return observes(s, &eta_observable);
    return observable == &sea_sign_observable && sea_has_sign(s) &&
           determinant_is_affordable(&wilson_action, s->lattice.size);
}

bool observes(const Settings *s, const Observable *observable) {
    if (is_implied(s, observable))
        return true;
    for (int i = 0; i < s->measure.observables.count; i++)
        if (observable_at(s->measure.observables.at[i]) == observable)
            return true;
    return false;
}

// The rows of an observable with two names are adjacent.
const Observable *settings_observable(const Settings *s, int place) {
    for (int row = 0; observable_at(row); row++)
        if (observable_at(row) != observable_at(row + 1) && observes(s, observable_at(row)) &&
            place-- == 0)
            return observable_at(row);
    return NULL;
}

MeasureOptions settings_measure_options(const Settings *s) {
    const int *size = s->lattice.size;
    const Effort effort = {{[SOURCES] = s->measure.sources,
                            [MOMENTA] = s->measure.momenta,
                            [NOISE_VECTORS] = s->measure.noise_vectors,
                            [LARGEST_LOOP] = longest_loop(size, s->measure.largest_loop),
                            [MODES] = s->measure.modes,
                            [MAX_ITERATIONS] = s->solve.max_iterations}};
    MeasureOptions options = {{size[X], size[Y]},
                              effort,
                              s->gauge.seed,
                              s->solve.tolerance,
                              fermion_action_at(s->fermions.action),
                              .sea_mass = s->sea.mass,
                              .masses = s->solve.masses.at,
                              .mass_count = s->solve.masses.count,
                              .form = form_of(s)};
    if (sea_has_sign(s))
        options.sea = sea_options(&s->sea);
    return options;
}

int64_t solves_of_observables(const Settings *s) {
    const MeasureOptions options = settings_measure_options(s);
    int64_t solves = 0;
    const Observable *observable;
    for (int i = 0; (observable = settings_observable(s, i)); i++)
        if (observable->solves)
            solves += observable->solves(&options);
    return solves;
}

InverterOptions settings_inverter_options(const Settings *s, int method) {
    // The observables solve by the first method.
    const int64_t solves_per_mass =
        (s->solve.rhs.kind != RHS_NONE) + (method == 0 ? solves_of_observables(s) : 0);
    const char *name = method_name(s->solve.methods.at[method]);
    return (InverterOptions){.method = name,
                             .form = form_of(s),
                             .restart = (int)s->solve.restart,
                             .even_odd = s->solve.even_odd,
                             .mixed = s->solve.precision == SOLVE_MIXED,
                             .two_level = s->solve.process == PROCESS_TWO_LEVEL,
                             .smoother = smoother_name(s->multigrid.smoother),
                             .presmooth = (int)s->multigrid.presmooth,
                             .postsmooth = (int)s->multigrid.postsmooth,
                             .preconditioner = method_takes_preconditioner(name)
                                                   ? (PreconditionerKind)s->solve.preconditioner
                                                   : NO_PRECONDITIONER,
                             .solves_per_field = s->solve.masses.count * solves_per_mass,
                             .solves_per_mass = solves_per_mass};
}

HmcOptions settings_hmc_options(const Settings *s) {
    const int64_t *steps = s->hmc.steps;
    return (HmcOptions){
        .fermions = settings_dirac_options(s),
        .mass = s->hmc.mass,
        .flavours = (int)s->hmc.flavours,
        .length = s->hmc.length,
        .jitter = s->hmc.jitter,
        .scheme = scheme_at(s->hmc.integrator),
        .steps = {(int)steps[SCALE_LIGHT], (int)steps[SCALE_HEAVY], (int)steps[SCALE_GAUGE]},
        .splitting = s->hmc.splitting,
        .tolerance = s->hmc.tolerance,
        .max_iterations = s->hmc.max_iterations,
        .winding = s->hmc.winding,
        .winding_parts = (int)s->hmc.winding_parts,
        .thermalize = s->gauge.thermalize,
        .starts_afresh = s->gauge.start.kind != START_FILE};
}

bool settings_need_dirac(const Settings *s) {
    const Observable *observable;
    for (int i = 0; (observable = settings_observable(s, i)); i++)
        if (observable->has_fermions)
            return true;
    return false;
}

bool settings_need_equation(const Settings *s) {
    const Observable *observable;
    for (int i = 0; (observable = settings_observable(s, i)); i++)
        if (observable->companion && observable->companion->needs_equation)
            return true;
    return false;
}

bool observes_with(const Settings *s, int member) {
    const Observable *observable;
    for (int i = 0; (observable = settings_observable(s, i)); i++)
        if (observable->depends_on[member])
            return true;
    return false;
}

Measurer settings_measurer(const Settings *s) {
    Measurer measurer = {{&gauge_observable},
                         settings_dirac_options(s),
                         settings_inverter_options(s, 0),
                         .context.options = settings_measure_options(s)};
    measurer.solving.solves_surely = solves_of_observables(s) > 0;
    for (int i = 0; settings_observable(s, i); i++)
        measurer.observables[i + 1] = settings_observable(s, i);
    return measurer;
}
