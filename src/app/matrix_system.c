#include "app/matrix_system.h"

#include "app/solve_report.h"
#include "io/vector_file.h"

PlainOperator *block_matrix_load(BlockMatrix *matrix, MPI_Comm comm, const Settings *settings,
                                 Transposition op, Isa isa, Error *error) {
    if (settings->matrix.source == MATRIX_HAIN_LUEST) {
        matrix->hain_luest = hain_luest_create(comm, settings->matrix.size, op, isa, error);
        return matrix->hain_luest ? &matrix->hain_luest->plain : NULL;
    }
    matrix->sparse = matrix_market_read(settings->matrix.file.path.text, comm,
                                        settings->matrix.split, op, isa, error);
    return matrix->sparse ? sparse_matrix_operator(matrix->sparse) : NULL;
}

void block_matrix_release(BlockMatrix *matrix) {
    hain_luest_destroy(matrix->hain_luest);
    sparse_matrix_destroy(matrix->sparse);
}

static bool make_rhs(MatrixSystem *system, Settings *s, Error *error) {
    const BlockRows *rows = &system->plain->rows;
    NamedFile *file = &s->solve.rhs.file;
    const char *path = file->path.text;
    if (s->solve.rhs.kind == RHS_ONES) {
        rows_set_ones(rows, *system->x);
        operator_apply(&system->plain->a, *system->b, *system->x);
    } else if (s->solve.rhs.kind == RHS_RANDOM) {
        rows_set_random(rows, *system->b, (RandomStream){s->gauge.seed, RANDOM_SOURCE, 1, 0});
    } else if (has_suffix(path, ".h5") || has_suffix(path, ".hdf5")) {
        vector_file_read(path, "/source", (VectorLayout){.rows = rows}, *system->b, &file->checksum,
                         error);
    } else {
        matrix_market_read_vector(path, rows, *system->b, &file->checksum, error);
    }
    return settings_blame(s, &s->solve.rhs, error);
}

static InverterTarget target_of(const MatrixSystem *system) {
    return (InverterTarget){.matrix = &system->plain->a, .hain_luest = system->matrix.hain_luest};
}

bool matrix_system_open(MatrixSystem *system, MPI_Comm comm, Job *job, Isa isa, Error *error) {
    Settings *s = &job->settings;
    system->plain = block_matrix_load(&system->matrix, comm, s, PLAIN, isa, error);
    if (!system->plain)
        return false;
    if (system->matrix.sparse)
        s->matrix.file.checksum = sparse_matrix_checksum(system->matrix.sparse);
    for (int i = 0; i < s->solve.methods.count; i++)
        if (!method_suits_target(method_name(s->solve.methods.at[i]), target_of(system), error))
            return settings_blame(s, &s->solve.methods, error);
    system->b = vectors_create(&system->plain->space, DOUBLE, 2, error);
    system->x = system->b ? system->b + 1 : NULL;
    return system->b && make_rhs(system, s, error);
}

void matrix_system_close(MatrixSystem *system) {
    free(system->b);
    block_matrix_release(&system->matrix);
}

bool solve_matrix_system(Worker *worker, const Step *step, Record *record, Error *error) {
    MatrixSystem *system = &worker->matrix;
    const InverterOptions options = settings_inverter_options(&worker->job->settings, step->choice);
    SolveReport report = solve_report_start(worker, record);
    const SolveRequest request = solve_report_request(&report);
    Inverter *inverter = inverter_create(target_of(system), &options, error);
    SolveResult result;
    const bool done = inverter &&
                      inverter_solve(inverter, *system->x, *system->b, &request, &result, error) &&
                      solve_report_end(&report, &result) &&
                      solve_report_keep(&report, &result, *system->b, *system->x,
                                        inverter_choice(inverter), error);
    inverter_destroy(inverter);
    return done;
}
