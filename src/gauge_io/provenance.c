#include "gauge_io/provenance.h"

#include "base/memory.h"

bool origins_add(Origins *origins, const Provenance *provenance, Error *error) {
    Provenance *at =
        reserve(origins->at, &origins->capacity, origins->count + 1, sizeof *at, error);
    origins->at = at ? at : origins->at;
    int *of_field = reserve(origins->of_field, &origins->field_capacity, origins->fields + 1,
                            sizeof *of_field, error);
    origins->of_field = of_field ? of_field : origins->of_field;
    if (!at || !of_field)
        return false;
    // The search runs backwards, because most fields continue one of the latest chains.
    int place = (int)origins->count - 1;
    while (place >= 0 && !is_same_origin(&at[place], provenance))
        place--;
    if (place < 0) {
        place = (int)origins->count++;
        at[place] = *provenance;
    }
    of_field[origins->fields++] = place;
    return true;
}

void origins_release(Origins *origins) {
    free(origins->at);
    free(origins->of_field);
    *origins = (Origins){0};
}
