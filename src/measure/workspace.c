#include "measure/workspace.h"

bool measure_workspace_start(MeasureWorkspace *work, Dirac *dirac, ExactNeed exact,
                             bool needs_fourier, Error *error) {
    *work = (MeasureWorkspace){0};
    if (elimination_start(&work->elimination, dirac, exact, error) && needs_fourier) {
        work->fourier = fourier_create(dirac->lattice, error);
        work->scalars = scalar_field_create(dirac->lattice, error);
    }
    return !error->failed;
}

void measure_workspace_release(MeasureWorkspace *work) {
    free(work->scalars);
    fourier_destroy(work->fourier);
    determinant_destroy(work->elimination.determinant);
}
