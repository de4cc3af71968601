// Draws a few gauge fields and prints log |det D| on each. It needs no mpirun.
#include <schwinger/schwinger.h>
#include <stdio.h>

enum { COUNT = 3, LINKS = 2 * 16 * 16 };
enum { PLAQUETTE, CHARGE, LOG_DET, DET_PHASE, VALUE_COUNT }; // see schwinger_measurer_series

int main(void) {
    const char *drawing[] = {"size=16", "beta=2", "source=exact", "configurations=3", NULL};
    const char *measuring[] = {"size=16", "masses=0.1", "observables=log-det", NULL};
    static double stack[COUNT * LINKS];
    double values[COUNT * VALUE_COUNT];
    SchwingerContext *context = NULL;
    SchwingerEnsemble *ensemble = NULL;
    SchwingerMeasurer *measurer = NULL;
    const int failed = schwinger_context_create_serial(&context) ||
                       schwinger_ensemble_create(context, drawing, &ensemble) ||
                       schwinger_ensemble_next(ensemble, COUNT, stack) ||
                       schwinger_measurer_create(context, measuring, &measurer) ||
                       schwinger_measure(measurer, COUNT, stack, values);
    if (failed)
        fprintf(stderr, "%s\n", schwinger_message(context));
    for (int k = 0; k < COUNT && !failed; k++)
        printf("charge %2.0f, log det %.8f\n", values[k * VALUE_COUNT + CHARGE],
               values[k * VALUE_COUNT + LOG_DET]);
    schwinger_measurer_destroy(measurer);
    schwinger_ensemble_destroy(ensemble);
    schwinger_context_destroy(context);
    return failed;
}
