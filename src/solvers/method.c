#include "solvers/method.h"

#include "base/memory.h"
#include "solvers/iterates.h"
#include "solvers/restarted.h"

#include <string.h>

static const Method methods[] = {
    {"fom", &restarted_engine, &fom_iterate},
    {"gmres", &restarted_engine, &gmres_iterate},
    {"qfom", &restarted_engine, &qfom_iterate},
    {"qqgmres", &restarted_engine, &qqgmres_iterate},
    {"qqgmres-interp", &restarted_engine, &interpolated_iterate},
    {"qgmres", &restarted_engine, &qgmres_iterate},
};

const Method *method_named(const char *name) {
    for (int i = 0; i < COUNT_OF(methods); i++)
        if (strcmp(methods[i].name, name) == 0)
            return &methods[i];
    return NULL;
}
