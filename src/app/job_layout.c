// A job's grid of ranks, and the memory that it will need.
#include "app/job.h"
#include "base/memory.h"
#include "inverter/matrix_solver.h"
#include "measure/spectrum.h"
#include "solvers/ranges.h"

#include <string.h>

static double bytes_for_lattice(const Job *job, const Lattice *lattice) {
    const Settings *s = &job->settings;
    const double spinor = (double)vector_bytes(&lattice->spinors, DOUBLE);
    const double angles = (double)gauge_bytes(lattice);
    const bool solves = s->solve.masses.count > 0;
    double kept = angles;
    if (solves || observes(s, OBSERVE_SPECTRUM))
        kept += (double)hopping_bytes(lattice) + 2 * spinor;
    for (int method = 0; solves && method < s->solve.methods.count; method++) {
        const InverterOptions options = settings_inverter_options(s, method);
        kept += (double)inverter_bytes(lattice, &options);
    }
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

static double bytes_for_matrix(const Job *job, int ranks) {
    enum { OWN_VECTORS = 6, BYTES_PER_ENTRY = 96 }; // while the entries are being sorted
    const Settings *s = &job->settings;
    const size_t half = round_up((size_t)(job->matrix.rows / 2 / ranks) + 1, CHUNK);
    const Space space = {.length = {half, half}, .dimension = job->matrix.rows};
    double bytes = OWN_VECTORS * (double)vector_bytes(&space, DOUBLE) +
                   BYTES_PER_ENTRY * (double)job->matrix.entries / ranks;
    for (int method = 0; method < s->solve.methods.count; method++) {
        const InverterOptions options = settings_inverter_options(s, method);
        bytes += (double)matrix_solver_bytes(&(Operator){.space = &space}, job_grid(job), &options);
    }
    return bytes + (observes(s, OBSERVE_SPECTRUM)
                        ? (double)ranges_bytes(&space, (int)s->solve.restart)
                        : 0);
}

bool job_layout(const Job *job, int ranks, int shape[2], double *bytes, Error *error) {
    const Settings *s = &job->settings;
    if (has_matrix(s)) {
        shape[X] = 1;
        shape[Y] = ranks;
        *bytes = bytes_for_matrix(job, ranks);
        return true;
    }
    memcpy(shape, s->lattice.ranks, sizeof s->lattice.ranks);
    if (!lattice_choose_grid(s->lattice.size, ranks, shape, error))
        return settings_blame(s, s->lattice.ranks, error);
    const Lattice fullest = lattice_geometry(s->lattice.size, shape, 0);
    *bytes = bytes_for_lattice(job, &fullest);
    return true;
}
