#include "hmc/hmc.h"

#include "base/clock.h"
#include "gauge/observables.h"
#include "hmc/tuning.h"
#include "hmc/winding.h"

#include <inttypes.h>
#include <math.h>

enum { USUAL_WINDING_PARTS = 16, MOST_REJECTIONS = 100 };

// The indices of the random numbers that a trajectory needs beside its fields.
enum { FOR_TRAJECTORY, FOR_WINDING, FOR_LENGTH, FOR_BAND };

struct Hmc {
    HmcOptions options;
    Trajectory last;
    SeaAction action;
    Integrator integrator;
    MovingField field;
    int64_t place;            // of the last trajectory in its chain
    Gauge *kept;              // the field before the trajectory, which a rejection restores
    double *flux;             // with winding steps
    Determinant *determinant; // for exact winding steps, or for the sign
};

// The determinant of Wilson's kind is real, and can be negative at a negative mass.
static bool has_sign(const HmcOptions *options) {
    const FermionAction *action = options->fermions.action;
    return options->flavours % 2 == 1 && action->flavours == 1 &&
           (options->mass <= 0 || action->has_csw);
}

Hmc *hmc_create(const Lattice *lattice, double beta, const HmcOptions *options, Error *error) {
    Hmc *hmc = owner_create(lattice->grid.comm, sizeof *hmc, error);
    if (!hmc)
        return NULL;
    const bool is_cheap = determinant_is_cheap(options->fermions.action, lattice->size);
    hmc->options = *options;
    if (options->winding_parts == AUTO)
        hmc->options.winding_parts = is_cheap ? 0 : USUAL_WINDING_PARTS;
    if (sea_action_start(&hmc->action, hmc, lattice, beta, options, error) &&
        integrator_start(&hmc->integrator, hmc, lattice, error))
        hmc->kept = owner_adopt(hmc, gauge_create(lattice, error), error);
    if (!error->failed && options->winding)
        hmc->flux = link_values_create(hmc, lattice, error);
    if (hmc->flux && !is_dry_run())
        set_constant_flux(lattice, hmc->flux);
    if (!error->failed &&
        ((options->winding && hmc->options.winding_parts == 0) || (has_sign(options) && is_cheap)))
        hmc->determinant =
            owner_adopt(hmc, determinant_create(hmc->action.fermions.dirac, false, error), error);
    return owner_finish(hmc, error);
}

static RandomStream stream_of(const HmcStep *step, RandomPurpose purpose) {
    return (RandomStream){step->seed, purpose, step->number, 0};
}

// The Metropolis test. It keeps the present field, or goes back to the one before.
static bool decide(Hmc *hmc, double change, double uniform, const Gauge *before) {
    // Ranks on unlike processors must not round this differently.
    int accepts = uniform < exp(-change);
    broadcast(before->lattice->grid.comm, &accepts, sizeof accepts);
    if (accepts)
        gauge_wrap(hmc->field.gauge);
    else
        gauge_copy(hmc->field.gauge, before);
    hmc->field.version++;
    return accepts;
}

// With a fixed length, a mode whose half period divides it would never change its amplitude. So the
// length varies at random. The count of steps follows it, so that none is longer than planned.
static Integration draw_integration(const Hmc *hmc, const HmcStep *step, const Trajectory *t) {
    const double u = random_uniforms(stream_of(step, RANDOM_HMC_CHOICES), FOR_LENGTH).first;
    const double factor = 1 + hmc->options.jitter * (2 * u - 1);
    const double steps = ceil(factor * t->steps[SCALE_LIGHT]);
    return (Integration){hmc->options.scheme,
                         factor * hmc->options.length,
                         {(int)steps, (int)t->steps[SCALE_HEAVY], (int)t->steps[SCALE_GAUGE]}};
}

// Returns delta H, which is infinite after a failure.
static double run_dynamics(Hmc *hmc, Terms terms, const HmcStep *step, const Trajectory *t) {
    Integrator *integrator = &hmc->integrator;
    const Integration how = draw_integration(hmc, step, t);
    const RandomStream stream = stream_of(step, RANDOM_PSEUDOFERMIONS);
    integrator_draw_momenta(integrator, stream_of(step, RANDOM_MOMENTA));
    const double kinetic = integrator_kinetic_energy(integrator);
    double before;
    double after;
    if (!terms_action(terms, &hmc->field, &stream, &before) ||
        !integrate(integrator, &how, terms, &hmc->field, &hmc->action.fermions.cg.stop) ||
        !terms_action(terms, &hmc->field, NULL, &after))
        return INFINITY;
    const double change = (after - before) + (integrator_kinetic_energy(integrator) - kinetic);
    return isfinite(change) ? change : INFINITY;
}

// `present` is the exact action of the field, if there is a determinant.
static void try_winding(Hmc *hmc, Terms terms, const HmcStep *step, ExactAction present,
                        Trajectory *t) {
    const RandomStream stream = stream_of(step, RANDOM_HMC_CHOICES);
    const UniformPair u = random_uniforms(stream, FOR_WINDING);
    const double direction = u.first < 0.5 ? -1 : 1;
    const int parts = hmc->options.winding_parts;
    Gauge *before = hmc->integrator.undisplaced; // the integrator does not need it meanwhile
    gauge_copy(before, hmc->field.gauge);
    ExactAction proposed = {NAN, NAN};
    double change;
    if (parts == 0) {
        const Lattice *lattice = before->lattice;
        if (needs_band_of_flux(lattice->size) && !hmc_is_as_in_release_1_1(&hmc->options))
            set_band_of_flux(lattice, random_uniforms(stream, FOR_BAND), hmc->flux);
        gauge_move(hmc->field.gauge, direction, hmc->flux);
        hmc->field.version++;
        proposed = exact_action(&hmc->action, hmc->determinant, &hmc->field);
        change = proposed.value - present.value;
    } else if (!move_in_parts(terms, &hmc->field, direction, hmc->flux, parts,
                              stream_of(step, RANDOM_PSEUDOFERMIONS), &change)) {
        change = INFINITY;
    }
    t->winding = decide(hmc, change, u.second, before);
    if (t->winding && parts > 0 && hmc->determinant)
        proposed = exact_action(&hmc->action, hmc->determinant, &hmc->field);
    if (t->winding)
        t->sign = proposed.sign;
}

// The trajectory and its winding step. Returns an estimate of K's lowest singular value, from the
// Ritz values of the trajectory's solves.
static double move_field(Hmc *hmc, const HmcStep *step, double uniform, Trajectory *t) {
    const Splitting splitting = splitting_of(t);
    const Terms terms = sea_action_terms(&hmc->action, &splitting);
    const SeaFermions *fermions = &hmc->action.fermions;
    t->delta_h = run_dynamics(hmc, terms, step, t);
    t->accepted = decide(hmc, t->delta_h, uniform, hmc->kept);
    for (TimeScale scale = 0; scale < SCALE_COUNT; scale++)
        t->forces[scale] = isfinite(t->delta_h) ? hmc->integrator.forces[scale] : NAN;
    const double low_end = 1 / sqrt(fermions->cg.inverse_ritz_sum);
    const ExactAction present = hmc->determinant && !fermions->cg.stop.was_stopped
                                    ? exact_action(&hmc->action, hmc->determinant, &hmc->field)
                                    : (ExactAction){NAN, NAN};
    t->sign = present.sign;
    if (hmc->options.winding && !fermions->cg.stop.was_stopped)
        try_winding(hmc, terms, step, present, t);
    if (!has_sign(&hmc->options))
        t->sign = NAN;
    return low_end;
}

bool hmc_step(Hmc *hmc, Gauge *gauge, const HmcStep *step) {
    const double started = steady_seconds();
    const Tuning tuning = {&hmc->options, hmc->action.gauge.beta,
                           (double)lattice_volume(gauge->lattice),
                           sea_action_high_end(&hmc->action)};
    const UniformPair u = random_uniforms(stream_of(step, RANDOM_HMC_CHOICES), FOR_TRAJECTORY);
    NormalCg *cg = &hmc->action.fermions.cg;
    normal_cg_reset(cg, stop_poll_on(gauge->lattice, step->stop));
    hmc->field = (MovingField){gauge, hmc->field.version + 1};
    gauge_copy(hmc->kept, gauge);

    Trajectory t = {.number = step->number, .winding = NAN};
    tuning_choose(&tuning, step->place, step->last, u.first, &t);
    // The tuning calls the C library, which may round differently on unlike processors.
    broadcast(gauge->lattice->grid.comm, &t, sizeof t);
    const double low_end = move_field(hmc, step, u.second, &t);
    if (cg->stop.was_stopped) {
        gauge_copy(gauge, hmc->kept);
        return false;
    }
    if (t.thermalizing)
        tuning_learn(&tuning, step->place, low_end, &t);
    const GaugeObservables found = gauge_observables(gauge);
    t.plaquette = found.plaquette;
    t.charge = (double)found.charge;
    t.rejections = t.accepted ? 0 : step->place > 1 ? step->last->rejections + 1 : 1;
    t.applications = (double)cg->applications;
    t.seconds = steady_seconds() - started;
    hmc->last = *step->last = t;
    hmc->place = step->place;
    return true;
}

static const char *advice_when_stuck(const Hmc *hmc) {
    if (hmc->action.fermions.cg.has_met_limit)
        return "Its solves do not converge; raise hmc.max_iterations";
    if (hmc->options.steps[SCALE_LIGHT] != AUTO)
        return "Start a new run with more hmc.steps, or leave them to the tuning";
    if (hmc->last.thermalizing)
        return "Start a new run with a smaller hmc.tolerance, or a mass further from the critical "
               "one";
    return "The mass may be too near the critical one for the tuned steps; start a new run with "
           "more hmc.steps";
}

bool hmc_check_progress(const Hmc *hmc, Error *error) {
    const Trajectory *last = &hmc->last;
    // Rejecting the trajectory would keep the chain away from the fields on which solves are hard.
    if (hmc->action.fermions.cg.has_met_limit && !last->thermalizing)
        return FAIL(error,
                    "a solve in trajectory %.0f did not converge in %" PRId64 " iterations, and "
                    "rejecting it would bias the ensemble; raise hmc.max_iterations",
                    last->number, hmc->options.max_iterations);
    // A thermalisation whose second half accepts nothing has not reached equilibrium.
    const int64_t thermalize = hmc->options.thermalize;
    const bool has_not_settled = hmc->place == thermalize && thermalize >= LEAST_TO_TUNE &&
                                 2 * last->rejections >= (double)thermalize;
    if (last->rejections < MOST_REJECTIONS && !has_not_settled)
        return true;
    return FAIL(
        error,
        "the chain is stuck: the %.0f trajectories up to number %.0f were all rejected, the "
        "last with %.0f steps and delta H = %.3g. %s",
        last->rejections, last->number, last->steps[SCALE_LIGHT], last->delta_h,
        advice_when_stuck(hmc));
}
