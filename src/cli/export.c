// schwinger export: a Dirac operator on one field, as a Matrix Market file.
#include "base/ranks.h"
#include "cli/field_job.h"
#include "dirac/schur.h"
#include "matrix_io/operator_file.h"
#include "settings/keys.h"

#include <inttypes.h>
#include <string.h>

// Links in both precisions, two spinors and the Schur complement's.
enum { ARRAYS_FOR_OPERATOR = 12 };

static bool check_request(const FieldJob *job, Error *error) {
    const char *path = field_job_output(job);
    if (!has_suffix(path, ".mtx"))
        error_set(error, "%s: a Matrix Market file needs the extension .mtx", path);
    else if (job->settings.solve.masses.count != 1)
        error_set(error, "an operator has one mass; give, for example, solve.masses=0.1");
    else if (is_root(job->comm))
        field_job_may_write(job, path, error);
    return all_succeeded(job->comm, error);
}

// The file of a dense operator on this many sites has 4 million entries, and takes 200 MB.
static bool check_size(const FieldJob *job, Error *error) {
    enum { LARGEST_DENSE_VOLUME = 32 * 32 };
    const FermionAction *action = fermion_action_at(job->settings.fermions.action);
    return !action->is_dense || lattice_volume(job->lattice) <= LARGEST_DENSE_VOLUME ||
           FAIL(error,
                "the %s operator is dense, so it is exported on at most %d sites; export its "
                "kernel instead, with fermions.action=wilson solve.masses=-1",
                action->name, LARGEST_DENSE_VOLUME);
}

// The field's path is left out, as it may hold a line break.
static void describe(const FieldJob *job, uint64_t checksum, Text *comment) {
    static const char *const names[2][FORM_COUNT] = {
        {[FORM_D] = "The Dirac operator D",
         [FORM_Q] = "Q = diag(1, -1) D, where D is the Dirac operator"},
        {[FORM_D] = "The Schur complement S = D_ee - D_eo D_oo^-1 D_oe of the Dirac operator D",
         [FORM_Q] = "diag(1, -1) S, where S = D_ee - D_eo D_oo^-1 D_oe is the Schur complement of "
                    "the Dirac operator D"}};
    const Settings *s = &job->settings;
    const bool has_spins = fermion_action_at(s->fermions.action)->components == 2;
    text_add(comment, "%% %s, from schwinger " SCHWINGER_VERSION "\n",
             names[s->solve.even_odd][has_spins || !s->solve.even_odd ? form_of(s) : FORM_D]);
    text_add(comment, "%% m0 = %s, %s in y\n", numeral(s->solve.masses.at[0]).text,
             boundary_names[s->lattice.boundary]);
    for (const Key *key = keys; key < keys + key_count; key++)
        if (strcmp(key->section, "fermions") == 0 && key_applies(key, s))
            text_add(comment, "%% fermions.%s = %s\n", key->name, key_value(key, s).text);
    text_add(comment, "%% The field has %d x %d sites and the checksum %016" PRIx64 "\n",
             job->info.size[X], job->info.size[Y], checksum);
    text_add(comment, "%% Rows and columns are ordered %s[y][x]%s\n", has_spins ? "[spin]" : "",
             s->solve.even_odd ? ", over the sites with x + y even"
             : has_spins       ? ""
                               : "; the first block is the sites with x + y even");
}

static void export_operator(const FieldJob *job, Error *error) {
    const Settings *s = &job->settings;
    const DiracOptions options = settings_dirac_options(s);
    uint64_t checksum;
    Dirac *dirac = gauge_checksum(job->gauge, &checksum, error)
                       ? dirac_create(job->lattice, &options, error)
                       : NULL;
    if (!dirac)
        return;
    dirac_load(dirac, job->gauge);
    dirac_set_mass(dirac, s->solve.masses.at[0]);
    Schur *schur = s->solve.even_odd ? schur_create(dirac, IN_ROWS, error) : NULL;
    if (all_succeeded(job->comm, error)) {
        const Reach reach = dirac->action->is_dense ? ALL_SITES : schur ? TWO_STEPS : ONE_STEP;
        const LatticeOperator op = {
            schur ? schur_operator(schur, form_of(s)) : dirac_operator(dirac, form_of(s)),
            job->lattice, dirac->action->components, reach, s->solve.even_odd};
        Text comment = {0};
        describe(job, checksum, &comment);
        if (operator_file_write(field_job_output(job), &op, &comment, error) && is_root(job->comm))
            printf("wrote %s\n%s", field_job_output(job), text_string(&comment));
        free(comment.data);
    }
    owner_destroy(schur);
    owner_destroy(dirac);
}

ExitStatus command_export(const Invocation *invocation, Error *error) {
    static const FieldSyntax syntax = {"schwinger export FIELD OUT.mtx solve.masses=M0 "
                                       "[solve.operator=D] [solve.even_odd=yes] [--force]",
                                       2, 2, .takes_force = true, .takes_operator = true};
    FieldJob job = {.comm = invocation->comm};
    if (field_job_read_arguments(&job, invocation, &syntax, error) && check_request(&job, error) &&
        field_job_open_input(&job, ARRAYS_FOR_OPERATOR, error) && check_size(&job, error) &&
        (job.info.count == 1 ||
         FAIL(error, "%s is a stack of fields; split it with 'schwinger convert'",
              job.paths.at[0])) &&
        gauge_reader_read(job.reader, 0, job.gauge, error)) {
        field_job_warn(&job, &job.info.warnings);
        export_operator(&job, error);
    }
    field_job_release(&job);
    return EXIT_DONE;
}
