#include "gauge_io/provenance.h"

#include "base/memory.h"

bool origins_add(Origins *origins, const Provenance *provenance, Error *error) {
    // The search runs backwards, because most fields continue one of the latest chains.
    int place = (int)origins->count - 1;
    while (place >= 0 && !is_same_origin(&origins->at[place], provenance))
        place--;
    if (!RESERVE(origins->of_field, origins->field_capacity, origins->fields + 1, error) ||
        (place < 0 && !APPEND(origins, error, *provenance)))
        return false;
    origins->of_field[origins->fields++] = place < 0 ? (int)origins->count - 1 : place;
    return true;
}

void origins_release(Origins *origins) {
    free(origins->at);
    free(origins->of_field);
    *origins = (Origins){0};
}
