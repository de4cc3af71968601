#include "store/journal.h"

#include "base/clock.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#define SYNC_SECONDS 5.0

static bool check_write(const Journal *journal, bool has_succeeded, Error *error) {
    return has_succeeded || fail_on_file("write", journal->path.text, error);
}

bool journal_add(Journal *journal, Text *record, Error *error) {
    if (!journal->stream) {
        journal->stream = fopen(journal->path.text, "wbx");
        journal->last_sync = steady_seconds();
    }
    return check_write(journal, journal->stream, error) && record_end(record, error) &&
           check_write(journal, fwrite(record->data, record->length, 1, journal->stream), error);
}

bool journal_flush(Journal *journal, Error *error) {
    if (!journal->stream || !check_write(journal, fflush(journal->stream) == 0, error))
        return !error->failed;
    if (steady_seconds() - journal->last_sync < SYNC_SECONDS)
        return true;
    const bool is_synced =
        fsync(fileno(journal->stream)) == 0 || errno == EINVAL || errno == ENOTSUP;
    journal->last_sync = steady_seconds();
    return check_write(journal, is_synced, error);
}

bool journal_append(Journal *journal, Text *record, Error *error) {
    return journal_add(journal, record, error) && journal_flush(journal, error);
}

bool journal_close(Journal *journal, Error *error) {
    if (journal->stream) {
        Text end = {0};
        record_begin(&end, &(Outcome){.key = {0, NAN, JOURNAL_END}});
        journal->last_sync = -INFINITY;
        journal_append(journal, &end, error);
        free(end.data);
        check_write(journal, fclose(journal->stream) == 0, error);
    }
    *journal = (Journal){0};
    return !error->failed;
}
