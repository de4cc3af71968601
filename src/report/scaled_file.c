#include "report/scaled_file.h"

#include "files/files.h"
#include "files/line_reader.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

enum { LONGEST_LINE = 1 << 16, NOISE_DIGITS = 8 };

static Path scaled_path(const char *directory) {
    return path_of("%s/state/scaled.csv", directory);
}

// The twist is no part of the discretisation, since it is part of the quark mass.
static void print_run(Text *text, const Settings *s, uint64_t ensemble, const Results *results) {
    const DiracOptions fermions = settings_dirac_options(s);
    const bool is_clover = fermions.action == &clover_action;
    text_add(text, "%s", fermions.action->name);
    if (is_clover && fermions.csw != 1)
        text_add(text, " csw=%s", numeral(fermions.csw).text);
    if (fermions.smearing.steps > 0)
        text_add(text, " smearing=%d rho=%s", (int)fermions.smearing.steps,
                 numeral(fermions.smearing.rho).text);
    text_add(text, "%s%s", fermions.boundary == PERIODIC ? " periodic" : "",
             results->is_compact ? "" : " noncompact");
    const bool is_improved =
        fermions.action->has_chiral_symmetry || (is_clover && fermions.csw == 1);
    text_add(text, ",%d,%d,%d,%d,%s,%s,%s,%" PRIu64 "\n", results->flavours, 1 + is_improved,
             s->lattice.size[X], s->lattice.size[Y], numeral(results->beta).text,
             numeral(results->coupling).text,
             numeral(fermions.action->has_twist ? fermions.twist : 0).text, ensemble);
}

static void print_noisy(Text *text, const Noisy *number) {
    text_add(text, ",%s", numeral(number->value).text);
    for (int b = 0; b < NOISE_BINS; b++)
        text_add(text, ",%s", with_digits(number->noise[b], NOISE_DIGITS).text);
}

bool write_scaled(const char *directory, const Settings *settings, uint64_t ensemble,
                  const Results *results, Error *error) {
    const Path path = scaled_path(directory);
    if (results->scaled.count == 0) {
        unlink(path.text);
        return true;
    }
    Text text = {0};
    print_run(&text, settings, ensemble, results);
    for (const Scaled *s = results->scaled.at; s < results->scaled.at + results->scaled.count;
         s++) {
        text_add(&text, "%s,%s,%s,%d", s->quantity->name, numeral(s->theta).text,
                 numeral(s->m0).text, (int)s->flaw);
        print_noisy(&text, &s->value);
        print_noisy(&text, &s->quark_mass);
        text_add(&text, "\n");
    }
    file_replace(path.text, &text, error);
    free(text.data);
    return !error->failed;
}

// Moves past the next cell. After the last cell the line is NULL, as it is after a bad one, which
// gives NaN.
static double next_number(char **line) {
    const char *cell = strsep(line, ",");
    char *end = NULL;
    const double number = cell ? strtod(cell, &end) : NAN;
    if (end != cell && !*end)
        return number;
    *line = NULL;
    return NAN;
}

static int next_count(char **line, int least, int most) {
    const double number = next_number(line);
    if (number >= least && number <= most)
        return (int)number;
    *line = NULL;
    return least;
}

static bool parse_run(char *line, LimitRun *run) {
    snprintf(run->discretisation, sizeof run->discretisation, "%s", strsep(&line, ","));
    run->flavours = next_count(&line, 0, INT16_MAX);
    run->artefact_power = next_count(&line, 1, 2);
    run->nx = next_count(&line, 1, INT32_MAX);
    run->ny = next_count(&line, 1, INT32_MAX);
    run->beta = next_number(&line);
    run->coupling = next_number(&line);
    run->twist = next_number(&line);
    run->ensemble = line ? strtoull(line, NULL, 10) : 0;
    return line && run->coupling > 0 && isfinite(run->beta + run->coupling + run->twist);
}

// False if the line ends early.
static bool parse_noisy(char **line, Noisy *number) {
    number->value = next_number(line);
    for (int b = 0; b < NOISE_BINS; b++) {
        if (!*line)
            return false;
        number->noise[b] = next_number(line);
    }
    return true;
}

static bool parse_scaled(char *line, Scaled *s) {
    s->quantity = quantity_named(strsep(&line, ","));
    s->theta = next_number(&line);
    s->m0 = next_number(&line);
    s->flaw = (Flaw)next_count(&line, 0, FLAW_COUNT - 1);
    return s->quantity && parse_noisy(&line, &s->value) && parse_noisy(&line, &s->quark_mass) &&
           !line &&
           (s->flaw || (isfinite(s->quark_mass.value + noisy_error(&s->quark_mass)) &&
                        s->quark_mass.value >= 0));
}

// Without fermions their action does not matter, and the gauge action's artefacts begin with a^2.
static LimitPoint with_own_discretisation(LimitPoint point) {
    if (point.run.flavours == 0 && isnan(point.scaled.m0)) {
        *point.run.discretisation = '\0';
        point.run.artefact_power = 2;
        point.run.twist = 0;
    }
    return point;
}

// A study withdraws the fits of a point whose analysis is out of date.
bool has_scaled(const char *directory) {
    return path_exists(path_of("%s/fits.csv", directory).text) &&
           path_exists(scaled_path(directory).text);
}

bool read_scaled(const char *directory, LimitPoints *points, Error *error) {
    const Path path = scaled_path(directory);
    if (!has_scaled(directory))
        return true;
    LineReader reader;
    LimitPoint point = {0};
    const bool is_open = line_reader_open(&reader, path.text, LONGEST_LINE, error);
    for (char *line; is_open && !error->failed && (line = line_next(&reader, error));)
        if (!(reader.number == 1 ? parse_run(line, &point.run) : parse_scaled(line, &point.scaled)))
            error_set(error,
                      "the line is damaged; remove the fits.csv of this run, and run it again");
        else if (reader.number > 1)
            APPEND(points, error, with_own_discretisation(point));
    return line_reader_close(&reader, error);
}
