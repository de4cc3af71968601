// Writes a caller's stack to a file, with how it was made.
#include "api/keys.h"
#include "api/reading.h"
#include "ensemble/ensemble.h"
#include "gauge_io/gauge_order.h"

#include <inttypes.h>

// The caller's fields have a size, and perhaps nothing else is known of them.
static bool read_provenance(SchwingerContext *context, const char *const *input,
                            const char *sampler, Settings *s, Provenance *provenance) {
    static const KeyChoice size_alone = {.accepted = {"lattice.size"}};
    static const KeyChoice all = {.accepted = {ENSEMBLE_KEYS}};
    const bool is_known = sampler || (input && input[0] && input[1]);
    if (!read_keys(context, input, is_known ? &all : &size_alone, s) || !is_known)
        return !context->error.failed;
    *provenance = ensemble_provenance(&(Ensemble){.settings = s}, 0);
    if (sampler || !setting_was_given(s, &s->gauge.source))
        snprintf(provenance->source, sizeof provenance->source, "%s",
                 sampler ? sampler : "unknown");
    if (strcmp(provenance->source, "hmc") != 0) {
        provenance->sea.length = 0;
        snprintf(provenance->sea.integrator, sizeof provenance->sea.integrator, "none");
    }
    return demand(context, s->gauge.source != SOURCE_FILES, "gauge.files has no use here") &&
           demand(context, s->sea.chains <= 1, "save each chain to a file of its own") &&
           demand(context, !sampler || (*sampler && strlen(sampler) < sizeof provenance->source),
                  "the name of the source must have from 1 to 15 characters");
}

static void write_fields(SchwingerContext *context, StackWriter *writer, Gauge *gauge,
                         int64_t count, const double *stack, bool is_known) {
    Error *error = &context->error;
    double *angles = angles_create(gauge->lattice, error);
    for (int64_t k = 0; k < count && !error->failed && !is_interrupted(context); k++) {
        context->progress.done = (double)k / (double)count;
        if (gauge_import(gauge, stack + 2 * (size_t)k * lattice_local_volume(gauge->lattice),
                         error)) {
            const FieldLabel label = stack_export_field(gauge, is_known ? k + 1 : -1, angles);
            stack_writer_add(writer, 1, angles, &label, error);
        } else {
            error_add_context(error, "field %" PRId64, k);
        }
    }
    free(angles);
}

static void write_stack(SchwingerContext *context, const char *path, const int size[2],
                        const Provenance *provenance, int64_t count, const double *stack) {
    Error *error = &context->error;
    Lattice *lattice = lattice_create(context->comm, size, NULL, isa_best(), error);
    Gauge *gauge = lattice ? gauge_create(lattice, error) : NULL;
    if (gauge && angles_check_order(lattice, count, stack, SAMPLE_SITES, error)) {
        const CallersState callers = reading_begins(true);
        StackWriter *writer = stack_writer_open(path, lattice, count, provenance, error);
        if (writer)
            write_fields(context, writer, gauge, count, stack, provenance->known);
        stack_writer_close(writer, NULL, error);
        reading_ends(callers);
    }
    owner_destroy(gauge);
    owner_destroy(lattice);
}

SchwingerStatus schwinger_save(SchwingerContext *context, const char *path,
                               const char *const *input, const char *sampler, int64_t count,
                               const double *stack) {
    if (!call_demands(context, path && stack, "the path or the stack is NULL") ||
        !demand(context, count > 0, "there are no fields to save") ||
        !demand(context, is_alone(context->comm),
                "saving takes whole fields, so it needs a context of one rank"))
        return SCHWINGER_ERROR;
    Settings s;
    Provenance provenance = {0};
    if (read_provenance(context, input, sampler, &s, &provenance) &&
        demand(context, !provenance.known || !has_suffix(path, ".npy"),
               "a .npy file holds only the angles; write .h5 to keep how they were made"))
        write_stack(context, path, s.lattice.size, &provenance, count, stack);
    settings_release(&s);
    return call_ends(context);
}
