#include "report/log.h"

#include "base/clock.h"
#include "base/memory.h"

#include <math.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define SECONDS_BETWEEN_BARS 0.1
#define SECONDS_BETWEEN_LINES 5.0
enum { BAR_CELLS = 20, USUAL_WIDTH = 80 };

// Open MPI gives its ranks a terminal even in a batch job, so look at the launcher's own output.
static bool writes_to_terminal(void) {
    const char *kind = getenv("TERM");
    if (!isatty(STDOUT_FILENO) || !kind || strcmp(kind, "dumb") == 0)
        return false;
    if (!getenv("OMPI_COMM_WORLD_RANK"))
        return true;
    Path target = {""};
    return readlink(path_of("/proc/%ld/fd/1", (long)getppid()).text, target.text,
                    sizeof target.text - 1) > 0 &&
           (has_prefix(target.text, "/dev/pts/") || has_prefix(target.text, "/dev/tty"));
}

bool log_open(Log *log, const char *path, ProgressStyle style, Error *error) {
    if (!log->speaks)
        return true;
    log->style = style == PROGRESS_AUTO && writes_to_terminal() ? PROGRESS_BAR : style;
    log->last_shown = log->started = steady_seconds();
    log->path = path_of("%s", path);
    log->file = fopen(path, "w");
    return log->file || fail_on_file("write", path, error);
}

static void erase_bar(Log *log) {
    if (log->bar_is_drawn)
        fputs("\r\033[K", stdout);
    fflush(stdout);
    log->bar_is_drawn = false;
}

void log_close(Log *log, Error *error) {
    erase_bar(log);
    if (!log->file)
        return;
    if (error->failed)
        fprintf(log->file, "error: %s\n", error->message);
    const bool lost_some = ferror(log->file);
    if (fclose(log->file) != 0 || lost_some)
        error_set(error, "cannot write %s; is the disk full?", log->path.text);
    log->file = NULL;
}

static void write_line(FILE *stream, const Text *line) {
    if (!stream)
        return;
    fprintf(stream, "%s\n", text_string(line));
    fflush(stream);
}

void log_say(Log *log, LogLevel level, const char *format, ...) {
    if (!log->speaks)
        return;
    Text line = {0};
    text_add(&line, "%s", level == LOG_WARNING ? "warning: " : "");
    va_list arguments;
    va_start(arguments, format);
    text_add_list(&line, format, arguments);
    va_end(arguments);
    const LogLevel least_printed = log->style == PROGRESS_QUIET   ? LOG_SUMMARY
                                   : log->style == PROGRESS_LINES ? LOG_DETAIL
                                                                  : LOG_LINE;
    if (level >= least_printed) {
        erase_bar(log);
        write_line(level == LOG_WARNING ? stderr : stdout, &line);
    }
    write_line(log->file, &line);
    free(line.data);
}

Phrase duration(double seconds) {
    if (seconds < 100)
        return phrase(seconds < 10 ? "%.1f s" : "%.0f s", seconds);
    return seconds < 6000 ? phrase("%.0f min", seconds / 60) : phrase("%.1f h", seconds / 3600);
}

void log_unit_begins(Log *log) {
    if (log->done == 0)
        log->started = steady_seconds();
}

bool log_wants_activity(const Log *log) {
    return log->speaks && log->shows_progress &&
           steady_seconds() - log->last_shown >=
               (log->style == PROGRESS_BAR ? SECONDS_BETWEEN_BARS : SECONDS_BETWEEN_LINES);
}

static void draw_bar(Log *log, double fraction, const Text *status) {
    struct winsize window = {0};
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &window);
    const int room = (window.ws_col > 0 ? window.ws_col : USUAL_WIDTH) - BAR_CELLS - 4;
    printf("\r[%-*.*s] %.*s\033[K", BAR_CELLS, (int)(fraction * BAR_CELLS), "####################",
           MAXIMUM(room, 0), text_string(status));
    fflush(stdout);
    log->bar_is_drawn = true;
}

void log_activity(Log *log, double share, const char *format, ...) {
    if (!log_wants_activity(log))
        return;
    log->last_shown = steady_seconds();
    const double fraction = (log->done + fmin(fmax(share, 0), 1)) / fmax(log->total, 1);
    Text status = {0};
    text_add(&status, "%2.0f%%", floor(100 * fraction));
    if (fraction > 0)
        text_add(&status, ", %s left",
                 duration((log->last_shown - log->started) * (1 / fraction - 1)).text);
    text_add(&status, ": ");
    va_list arguments;
    va_start(arguments, format);
    text_add_list(&status, format, arguments);
    va_end(arguments);
    if (log->style == PROGRESS_BAR)
        draw_bar(log, fraction, &status);
    else
        log_line(log, "progress %s", text_string(&status));
    free(status.data);
}
