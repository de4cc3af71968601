// What a job tells its user. One rank of a group speaks; on the others all of this does nothing.
// Everything goes to the log file, and run.progress says what is printed as well.
#ifndef SCHWINGER_REPORT_LOG_H
#define SCHWINGER_REPORT_LOG_H

#include "files/files.h"
#include "settings/settings.h"

typedef struct {
    bool speaks;
    bool shows_progress; // of several groups, one does
    ProgressStyle style; // PROGRESS_AUTO remains only where the output is no terminal
    bool bar_is_drawn;
    FILE *file;
    Path path;
    double last_shown;
    double started, done, total; // in units of work
} Log;

bool log_open(Log *log, const char *path, ProgressStyle style, Error *error);
// A failure in `error` goes to the file alone, because the caller prints it.
void log_close(Log *log, Error *error);

typedef enum {
    LOG_RECORD,  // goes to the file alone
    LOG_DETAIL,  // is printed in the style `lines`
    LOG_LINE,    // is printed unless the style is quiet
    LOG_SUMMARY, // is always printed
    LOG_WARNING, // and this to the standard error
} LogLevel;

void log_say(Log *log, LogLevel level, const char *format, ...) PRINTF_LIKE(3);
#define log_record(log, ...) log_say(log, LOG_RECORD, __VA_ARGS__)
#define log_detail(log, ...) log_say(log, LOG_DETAIL, __VA_ARGS__)
#define log_line(log, ...) log_say(log, LOG_LINE, __VA_ARGS__)
#define log_summary(log, ...) log_say(log, LOG_SUMMARY, __VA_ARGS__)
#define log_warning(log, ...) log_say(log, LOG_WARNING, __VA_ARGS__)

// The time that is left is judged by the units, so the clock starts with the first of them and not
// with the sweeps before it.
void log_unit_begins(Log *log);

// Whether it is time for log_activity, which may otherwise be skipped.
bool log_wants_activity(const Log *log);
// What is going on, and what share of the present unit is done.
void log_activity(Log *log, double share, const char *format, ...) PRINTF_LIKE(3);

// Such as "12 s" or "3.5 h".
Phrase duration(double seconds);

#endif
