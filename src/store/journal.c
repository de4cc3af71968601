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

bool journal_add(Journal *journal, const Record *record, Error *error) {
    const size_t before = journal->stored.length;
    if (record_encode(record, &journal->stored, error))
        return journal->stored.length < MOST_BYTES_WAITING || journal_flush(journal, error);
    journal->stored.length = before;
    return false;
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

bool journal_append(Journal *journal, const Record *record, Error *error) {
    return journal_add(journal, record, error) && journal_flush(journal, error);
}

bool journal_close(Journal *journal, Error *error) {
    if (journal->is_open) {
        const Record end = {.outcome.key = {0, NAN, JOURNAL_END}};
        Error own = {0};
        if (!(journal_append(journal, &end, &own) && sync_journal(journal, &own)))
            error_set(error, "%s", own.message);
        if (close(journal->descriptor) != 0)
            fail_on_file("write", journal->path.text, error);
    }
    free(journal->stored.data);
    *journal = (Journal){0};
    return !error->failed;
}
