// One angle per line: x slowest, then y, then mu. One line with the plaquette may come first.
#include "base/numbers.h"
#include "files/line_reader.h"
#include "gauge_io/gauge_format.h"
#include "gauge_io/gauge_order.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { LONGEST_LINE = 1 << 16, MOST_SAMPLED = 1 << 22 };

static const GaugeAxes text_axes = {.mu_axis = 2, .x_before_y = true};

// Fortran leaves out the letter of an exponent with three digits: 0.5-100.
static bool parse_angle(const char *word, double *angle, Error *error) {
    const size_t length = strlen(word);
    if (strchr(word, ' '))
        return FAIL(error, "'%.60s' is more than one item; the format has one angle per line",
                    word);
    if (length > 5 && length < 100 && strchr("+-", word[length - 4]) && strchr(word, '.') &&
        isdigit((unsigned char)word[length - 5])) {
        if (parse_real(phrase("%.*se%s", (int)length - 4, word, word + length - 4).text, angle,
                       &(Error){0}))
            return true;
    }
    return parse_real(word, angle, error);
}

// False at the end, or after a failure.
static bool next_number(LineReader *reader, double *number, Error *error) {
    for (char *line; (line = line_next(reader, error));) {
        line[strcspn(line, "#")] = '\0';
        make_plain(line);
        const char *word = trimmed(line);
        if (*word)
            return parse_angle(word, number, error);
    }
    return false;
}

static LinkSample sample_of(Numbers angles, Reading reading) {
    LinkSample sample = {0};
    sample_add(&sample, angles.at, angles.count, reading);
    return sample;
}

typedef struct {
    Evidence evidence;
    Reading reading;
    LinkSample sample;
} Fit;

// Tries every size with so many sites, in every order of axes. The format's own order comes first
// and wins a tie, since its mirror image has the same plaquette.
static Fit best_fit(Numbers angles, int64_t sites, LinkSample as_read) {
    Fit best = {.evidence = NO_EVIDENCE};
    for (int i = 0; i < AXES_ORDERS && sample_is_doubtful(as_read); i++)
        for (int64_t nx = MIN_EXTENT; nx <= MINIMUM(sites / MIN_EXTENT, MAX_EXTENT); nx += 2) {
            const GaugeAxes axes = axes_numbered((axes_number(text_axes) + i) % AXES_ORDERS);
            if (axes.time_first || sites % nx != 0 ||
                !lattice_check_size(nx, sites / nx, &(Error){0}))
                continue;
            Fit fit = {.reading = {axes, {(int)nx, (int)(sites / nx)}, {true, true}}};
            fit.sample = sample_of(angles, fit.reading);
            fit.evidence = evidence_for(fit.sample, as_read);
            if (fit.evidence > best.evidence)
                best = fit;
        }
    return best;
}

static Phrase advice_from(Fit fit) {
    const Phrase size = phrase("lattice.size=%dx%d", fit.reading.extent[X], fit.reading.extent[Y]);
    if (axes_number(fit.reading.axes) == axes_number(text_axes))
        return phrase("the plaquette is %.2f with %s", sample_plaquette(fit.sample), size.text);
    return phrase("the plaquette is %.2f with %s and the axes %s; text must have the axes x y mu, "
                  "so save the field as .npy and give gauge.axes",
                  sample_plaquette(fit.sample), size.text, axes_name(fit.reading.axes));
}

static bool check_order(const char *path, Numbers angles, bool is_guessed, GaugeFileInfo *info,
                        Error *error) {
    const int *size = info->size;
    const LinkSample as_read =
        sample_of(angles, (Reading){text_axes, {size[X], size[Y]}, {true, true}});
    const Fit fit = best_fit(angles, (int64_t)size[X] * size[Y], as_read);
    const Phrase doubt = phrase("as a %d x %d field its plaquette is only %.2f", size[X], size[Y],
                                sample_plaquette(as_read));
    if (fit.evidence == CERTAINLY)
        return FAIL(error, "%s: %s, but %s", path, doubt.text, advice_from(fit).text);
    if (fit.evidence == PROBABLY)
        warnings_add(&info->warnings, "%s, but %s", doubt.text, advice_from(fit).text);
    else if (is_guessed)
        warnings_add(&info->warnings,
                     "the file does not hold its size, so it is taken to be %d x %d; give "
                     "lattice.size to confirm or correct that",
                     size[X], size[Y]);
    // This is about four standard deviations of the noise, but below the plaquette at beta = 0.5.
    else if (fabs(sample_plaquette(as_read)) < fmin(3 / sqrt(as_read.sites), 0.2))
        warnings_add(&info->warnings, "%s; check lattice.size, which this format does not hold",
                     doubt.text);
    return true;
}

static bool check_size(const char *path, Numbers angles, int64_t count, GaugeFileInfo *info,
                       Error *error) {
    int *size = info->size;
    const int64_t sites = count / 2;
    const int64_t side = llround(sqrt((double)sites));
    const bool is_guessed = size[X] == 0;
    if (is_guessed && lattice_check_size(side, side, &(Error){0}))
        size[X] = size[Y] = (int)side;
    if (sites > 0 && sites == (int64_t)size[X] * size[Y])
        return check_order(path, angles, is_guessed, info, error);
    const Fit fit = best_fit(angles, sites, (LinkSample){.sites = 1}); // against a plaquette of 0
    const Path hint = path_of("%s%s", fit.evidence == NO_EVIDENCE ? "" : ": ",
                              fit.evidence == NO_EVIDENCE ? "" : advice_from(fit).text);
    if (is_guessed)
        return FAIL(error,
                    "%s holds %" PRId64 " numbers, which fit no square lattice of even extent; "
                    "if it is not cut short, give lattice.size%s",
                    path, count, hint.text);
    return FAIL(error,
                "%s holds %" PRId64 " numbers, but a %d x %d lattice has %" PRId64 " links%s", path,
                count, size[X], size[Y], 2 * (int64_t)size[X] * size[Y], hint.text);
}

static bool probe(const char *path, GaugeFileInfo *info, Error *error) {
    LineReader reader;
    Numbers numbers = {0}; // A file's size is checked on its first numbers.
    int64_t count = 0;
    line_reader_open(&reader, path, LONGEST_LINE, error);
    for (double number; next_number(&reader, &number, error); count++)
        if (count < MOST_SAMPLED)
            numbers_append(&numbers, 1, &number, error);
    if (line_reader_close(&reader, error)) {
        Numbers angles = numbers;
        info->has_plaquette = count % 2;
        if (info->has_plaquette && angles.at) {
            info->plaquette = *angles.at++;
            angles.count--;
        }
        check_size(path, angles, count, info, error);
    }
    free(numbers.at);
    return !error->failed;
}

static void read_angles(const char *path, const GaugeFileInfo *info, const Lattice *lattice,
                        double *angles, Error *error) {
    const int64_t links = 2 * lattice_volume(lattice);
    const int ny = lattice->size[Y];
    int64_t link = info->has_plaquette ? -1 : 0;
    LineReader reader;
    line_reader_open(&reader, path, LONGEST_LINE, error);
    for (double number; next_number(&reader, &number, error); link++) {
        if (link < 0 || link >= links)
            continue;
        double *own =
            own_angle(lattice, angles, (int)(link % 2), (int)(link / 2 / ny), (int)(link / 2 % ny));
        if (own)
            *own = number;
    }
    if (line_reader_close(&reader, error) && link != links)
        error_set(error, "%s changed while it was being read", path);
}

static void encode(Text *bytes, Box column, const double *angles) {
    const int64_t ny = column.count[2];
    for (int64_t y = 0; y < ny; y++)
        text_add(bytes, "%.17g\n%.17g\n", angles[y], angles[ny + y]);
}

const GaugeFormat text_gauge_format = {"text", "gzip", true, NULL, probe, read_angles, encode};
const GaugeFormat gzip_gauge_format = {"gzipped text", "gzip",      true, NULL,
                                       probe,          read_angles, NULL};
