// A job's grid of ranks, and the memory that it will need.
#include "app/job.h"
#include "app/observation.h"
#include "base/memory.h"
#include "measure/spectrum.h"
#include "solvers/ranges.h"

#include <string.h>

InverterOptions job_inverter_options(const Job *job, int method) {
    const Settings *s = &job->settings;
    InverterOptions options = settings_inverter_options(s, method);
    options.solves_per_field = s->solve.masses.count * ((s->solve.rhs.kind != RHS_NONE) +
                                                        (method == 0 ? observations_solves(s) : 0));
    return options;
}

// The target is in a dry run. A method that does not suit it is refused elsewhere.
static void count_inverter(const Job *job, InverterTarget target, int method) {
    const InverterOptions options = job_inverter_options(job, method);
    Error ignored = {0};
    Inverter *inverter = inverter_create(target, &options, &ignored);
    if (inverter)
        inverter_allocate_fallbacks(inverter, &ignored);
    inverter_destroy(inverter);
}

static double bytes_for_lattice(const Job *job, const Lattice *lattice, Error *error) {
    const Settings *s = &job->settings;
    const double spinor = (double)vector_bytes(&lattice->spinors, DOUBLE);
    const double angles = (double)gauge_bytes(lattice);
    const bool solves = s->solve.masses.count > 0;
    const DiracOptions options = settings_dirac_options(s);
    Dirac *dirac =
        solves || observes(s, OBSERVE_SPECTRUM) ? dirac_create(lattice, &options, error) : NULL;
    for (int method = 0; dirac && solves && method < s->solve.methods.count; method++)
        count_inverter(job, (InverterTarget){.dirac = dirac}, method);
    const double kept = angles + lattice->dry_run->bytes + (dirac ? 2 * spinor : 0);
    dirac_destroy(dirac);
    // A file is written from one copy and verified in another; the first field's before any solve.
    double passing = !solves || job->configurations > 1 ? 2 * angles : 0;
    if (solves && s->solve.save_solutions)
        passing = 3 * spinor;
    if (observes(s, OBSERVE_SPECTRUM))
        passing = (double)(solves ? ranges_bytes(&lattice->spinors, (int)s->solve.restart)
                                  : spectrum_bytes(lattice));
    // Fourier transforms, gauge fixing and loops take a few scalar fields.
    const bool needs_scalars = s->gauge.source == SOURCE_EXACT ||
                               s->measure.observables.count > observes(s, OBSERVE_SPECTRUM);
    return kept + passing + (needs_scalars ? 3 * spinor : 0);
}

static double bytes_for_matrix(const Job *job, int ranks, Error *error) {
    enum { OWN_VECTORS = 4, BYTES_PER_ENTRY = 96 }; // while the entries are being sorted
    const Settings *s = &job->settings;
    DryRun dry_run = {0};
    // A file's matrix has vectors as long as those of the Hain-Luest operator of its size.
    HainLuest *matrix = hain_luest_create_dry((job->matrix.rows + 1) / 2, ranks, &dry_run, error);
    if (!matrix)
        return 0;
    const InverterTarget target = {.matrix = &matrix->plain.a,
                                   .hain_luest = job_grid(job) > 0 ? matrix : NULL};
    for (int method = 0; method < s->solve.methods.count; method++) {
        // It is not yet known whether a file's matrix is Hermitian, so assume what takes more.
        target.matrix->hermitian =
            !target.hain_luest && strcmp(method_name(s->solve.methods.at[method]), "auto") != 0;
        count_inverter(job, target, method);
    }
    const Space space = matrix->plain.space;
    const double bytes = dry_run.bytes + OWN_VECTORS * (double)vector_bytes(&space, DOUBLE) +
                         BYTES_PER_ENTRY * (double)job->matrix.entries / ranks;
    hain_luest_destroy(matrix);
    return bytes + (observes(s, OBSERVE_SPECTRUM)
                        ? (double)ranges_bytes(&space, (int)s->solve.restart)
                        : 0);
}

bool job_layout(const Job *job, int ranks, int shape[2], double *bytes, Error *error) {
    const Settings *s = &job->settings;
    if (has_matrix(s)) {
        shape[X] = 1;
        shape[Y] = ranks;
        *bytes = bytes_for_matrix(job, ranks, error);
        return !error->failed;
    }
    memcpy(shape, s->lattice.ranks, sizeof s->lattice.ranks);
    if (!lattice_choose_grid(s->lattice.size, ranks, shape, error))
        return settings_blame(s, s->lattice.ranks, error);
    DryRun dry_run = {0};
    Lattice *fullest = lattice_create_dry(s->lattice.size, shape, &dry_run, error);
    if (fullest)
        *bytes = bytes_for_lattice(job, fullest, error);
    lattice_destroy(fullest);
    return !error->failed;
}
