#include "store/journal.h"

#include "base/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#define SYNC_SECONDS 5.0
enum { MOST_BYTES_WAITING = 1 << 16 };

static bool sync_journal(Journal *journal, Error *error) {
    const bool synced = fsync(journal->descriptor) == 0 || errno == EINVAL || errno == ENOTSUP;
    journal->last_sync = steady_seconds();
    return synced || fail_on_file("write", journal->path.text, error);
}

static bool open_journal(Journal *journal, Error *error) {
    journal->descriptor = open(journal->path.text, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    journal->is_open = journal->descriptor >= 0;
    journal->last_sync = steady_seconds();
    return journal->is_open || fail_on_file("write", journal->path.text, error);
}

bool journal_add(Journal *journal, Text *record, Error *error) {
    if (!record_end(record, error))
        return false;
    text_add_bytes(&journal->stored, record->data, record->length);
    return text_is_whole(&journal->stored, error) &&
           (journal->stored.length < MOST_BYTES_WAITING || journal_flush(journal, error));
}

static bool write_stored(Journal *journal, Error *error) {
    const Text *stored = &journal->stored;
    if (!journal->is_open && !open_journal(journal, error))
        return false;
    for (size_t done = 0; done < stored->length;) {
        const ssize_t count =
            write(journal->descriptor, stored->data + done, stored->length - done);
        if (count < 0 && errno != EINTR)
            return fail_on_file("write", journal->path.text, error);
        done += count < 0 ? 0 : (size_t)count;
    }
    return steady_seconds() - journal->last_sync < SYNC_SECONDS || sync_journal(journal, error);
}

bool journal_flush(Journal *journal, Error *error) {
    const bool written = journal->stored.length == 0 || write_stored(journal, error);
    text_clear(&journal->stored);
    return written;
}

bool journal_append(Journal *journal, Text *record, Error *error) {
    return journal_add(journal, record, error) && journal_flush(journal, error);
}

bool journal_close(Journal *journal, Error *error) {
    if (journal->is_open) {
        Text end = {0};
        record_begin(&end, &(Outcome){.key = {0, NAN, JOURNAL_END}});
        Error own = {0};
        if (!(journal_append(journal, &end, &own) && sync_journal(journal, &own)))
            error_set(error, "%s", own.message);
        free(end.data);
        if (close(journal->descriptor) != 0)
            fail_on_file("write", journal->path.text, error);
    }
    free(journal->stored.data);
    *journal = (Journal){0};
    return !error->failed;
}
