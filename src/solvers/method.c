#include "solvers/method.h"

#include "base/memory.h"
#include "solvers/iterates.h"
#include "solvers/recurrence.h"
#include "solvers/restarted.h"

#include <string.h>

static const Method methods[] = {
    {"fom", SUITS_ANY, &restarted_engine, &fom_iterate},
    {"gmres", SUITS_ANY, &restarted_engine, &gmres_iterate},
    {"qfom", SUITS_ANY, &restarted_engine, &qfom_iterate},
    {"qqgmres", SUITS_ANY, &restarted_engine, &qqgmres_iterate},
    {"qqgmres-interp", SUITS_ANY, &restarted_engine, &interpolated_iterate},
    {"qgmres", SUITS_ANY, &restarted_engine, &qgmres_iterate},
    {"minres", SUITS_HERMITIAN, &recurrence_engine, &minres_method},
    {"cg", SUITS_HERMITIAN, &recurrence_engine, &cg_method},
    {"bicgstab", SUITS_RIGHT_HALF_PLANE, &recurrence_engine, &bicgstab_method},
};

const Method *method_named(const char *name) {
    for (int i = 0; i < COUNT_OF(methods); i++)
        if (strcmp(methods[i].name, name) == 0)
            return &methods[i];
    return NULL;
}
