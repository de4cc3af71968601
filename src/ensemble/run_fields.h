// The fields that a run directory has stored, for whoever reads them without its settings.
#ifndef SCHWINGER_ENSEMBLE_RUN_FIELDS_H
#define SCHWINGER_ENSEMBLE_RUN_FIELDS_H

#include "ensemble/field_list.h"

// Collective. Like field_list_find, but fails unless the configurations follow each other from 1.
// `directory` is a run directory, or the folder of fields itself, such as an ensemble of a study.
bool run_fields_find(Comm comm, const char *directory, int size[2], FieldList *list, Error *error);

#endif
