#include "analysis/duplicates.h"

#include "base/memory.h"
#include "base/sort.h"

#define ROUNDING 1e-14
// The largest chance of taking two different fields for one.
#define FALSE_ALARM 1e-3

typedef struct {
    double plaquette;
    uint64_t checksum;
    size_t place;
} Fingerprint;

static int compare_fingerprints(const void *left, const void *right) {
    const Fingerprint *a = left;
    const Fingerprint *b = right;
    if (a->plaquette != b->plaquette)
        return compare_reals(&a->plaquette, &b->plaquette);
    return (a->checksum > b->checksum) - (a->checksum < b->checksum);
}

size_t find_duplicates(size_t count, const uint64_t *checksums, const double *plaquettes,
                       size_t *originals, Error *error) {
    Fingerprint *sorted = allocate(count, sizeof *sorted, error);
    if (!sorted)
        return 0;
    for (size_t i = 0; i < count; i++)
        sorted[i] = (Fingerprint){plaquettes[i], checksums[i], i};
    qsort(sorted, count, sizeof *sorted, compare_fingerprints);
    const double spread = sorted[count - 1].plaquette - sorted[0].plaquette;
    const bool plaquettes_tell =
        count <= 2 || 2 * (double)count * (double)count * ROUNDING < FALSE_ALARM * spread;

    size_t duplicates = 0;
    for (size_t begin = 0, end; begin < count; begin = end) {
        size_t first = sorted[begin].place;
        for (end = begin + 1;
             end < count &&
             (sorted[end].checksum == sorted[begin].checksum ||
              (plaquettes_tell && sorted[end].plaquette - sorted[begin].plaquette <= ROUNDING));
             end++)
            first = MINIMUM(first, sorted[end].place);
        for (size_t i = begin; i < end; i++)
            originals[sorted[i].place] = first;
        duplicates += end - begin - 1;
    }
    free(sorted);
    return duplicates;
}
