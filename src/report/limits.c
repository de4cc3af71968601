#include "report/limits.h"

#include "analysis/limits.h"
#include "base/memory.h"
#include "files/files.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

enum { CURVE_STEPS = 20, MOST_BYTES = 1 << 30 };

// Sets the value and the error of a row without a mass. They are 0 if it has none.
static void read_row(const Text *fits, const char *name, double cells[2]) {
    const Phrase start = phrase("\n%s,,", name);
    const char *row = strstr(text_string(fits), start.text);
    char *end = NULL;
    cells[0] = row ? strtod(row + strlen(start.text), &end) : 0;
    cells[1] = end && *end == ',' && end[1] != '\n' ? strtod(end + 1, NULL) : 0;
}

// The massless condensate in infinite volume. False if the run has none.
static bool read_condensate(const char *directory, LatticeValue *point) {
    Text fits = {0};
    file_read(path_of("%s/fits.csv", directory).text, MOST_BYTES, &fits, &(Error){0});
    double condensate[2];
    double coupling[2];
    double factor[2];
    read_row(&fits, "massless_condensate", condensate);
    read_row(&fits, "coupling", coupling);
    read_row(&fits, "torus_factor", factor);
    free(fits.data);
    const double unit = coupling[0] * factor[0];
    *point = (LatticeValue){coupling[0], condensate[0] / unit, condensate[1] / unit};
    return unit > 0 && point->error > 0;
}

static void add_row(Text *table, const char *name, LatticeValue at) {
    text_add(table, "%s,%s,%s,%s\n", name, numeral(at.coupling).text, numeral(at.value).text,
             isnan(at.error) ? "" : numeral(at.error).text);
}

bool print_limits(Text *table, char *const *directories, int count, Error *error) {
    LatticeValue *points = allocate((size_t)count, sizeof *points, error);
    int found = 0;
    for (int i = 0; points && i < count; i++)
        found += read_condensate(directories[i], &points[found]);
    ContinuumLine line;
    if (found > 0 && fit_continuum_line(points, found, &line)) {
        text_add(table, "observable,coupling,value,error\n");
        double largest = 0;
        for (int i = 0; i < found; i++) {
            add_row(table, "condensate", points[i]);
            largest = fmax(largest, points[i].coupling);
        }
        add_row(table, "condensate_continuum", continuum_line_at(&line, 0));
        add_row(table, "condensate_continuum_exact", (LatticeValue){0, CONTINUUM_CONDENSATE, NAN});
        if (found > 2)
            add_row(table, "condensate_continuum_chi2_dof",
                    (LatticeValue){0, line.chi2_per_dof, NAN});
        for (int i = 0; i <= CURVE_STEPS; i++)
            add_row(table, "condensate_curve", continuum_line_at(&line, largest * i / CURVE_STEPS));
    }
    free(points);
    return !error->failed && text_is_whole(table, error);
}

bool write_limits(const char *study, char *const *directories, int count, Error *error) {
    const Path path = path_of("%s/limits.csv", study);
    Text table = {0};
    if (print_limits(&table, directories, count, error) && table.length > 0)
        file_replace(path.text, &table, error);
    else
        unlink(path.text);
    free(table.data);
    return !error->failed;
}
