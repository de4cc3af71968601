// The file holds the longest silence of its holder so far, the time of its last change, and the
// holder's host.
#include "field_store/claim.h"

#include "base/clock.h"
#include "store/paths.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define SECONDS_BETWEEN_RENEWALS 0.25
// A holder is taken for dead after twice its longest silence, as one sweep of a large lattice takes
// long. The wait is bounded, because that silence may have been a suspension of the process.
#define SILENCES_OF_PATIENCE 2
#define LEAST_PATIENCE 10.0
#define MOST_PATIENCE 30.0
static Phrase host_line(void) {
    return phrase(" on %s\n", host_name().text);
}

static void write_claim(Claim *claim) {
    claim->renewed = steady_seconds();
    const Phrase line =
        phrase("%12.3f %20.6f%s", claim->longest_silence, claim->renewed, host_line().text);
    // If this fails, others take over sooner, and the writing of a field reports the cause.
    if (pwrite(claim->descriptor, line.text, strlen(line.text), 0) < 0)
        return;
}

static Phrase read_claim(const char *path) {
    return start_of_file(path_of("%s", path), &(Error){0});
}

// A lock is not needed, but where it works it tells of a death on this host at once.
static bool has_lost_its_lock(const char *path) {
    return has_suffix(read_claim(path).text, host_line().text) && file_lock(path) == LOCK_IS_FREE;
}

// A process may try the claims of several chains in turn. It watches one of them until that
// changes, and only then turns to the one at `path`. Only its own clock is read, since those of two
// nodes may differ.
static bool watched_seems_dead(Claim *claim, const char *path) {
    const bool is_watching = *claim->watched.text;
    const double patience = SILENCES_OF_PATIENCE * strtod(claim->seen.text, NULL);
    if (is_watching && strcmp(read_claim(claim->watched.text).text, claim->seen.text) == 0)
        return steady_seconds() - claim->seen_since >
               fmin(fmax(patience, LEAST_PATIENCE), MOST_PATIENCE);
    claim->has_seen_life |= is_watching;
    claim->watched = path_of("%s", path);
    claim->seen = read_claim(path);
    claim->seen_since = steady_seconds();
    return false;
}

static void remove_dead_claim(Claim *claim, const char *path, Error *error) {
    if (unlink(path) != 0 && errno != ENOENT && errno != ESTALE)
        fail_on_file("write", path, error);
    claim->watched = (Path){""};
}

bool claim_take(Claim *claim, const char *path, Error *error) {
    claim->path = path_of("%s", path);
    claim->descriptor = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    claim->is_held = claim->descriptor >= 0;
    if (claim->is_held) {
        if (strcmp(path, claim->watched.text) == 0)
            claim->watched = (Path){""};
        flock(claim->descriptor, LOCK_EX | LOCK_NB);
        write_claim(claim);
    } else if (errno != EEXIST) {
        fail_on_file("write", path, error);
    } else if (has_lost_its_lock(path)) {
        remove_dead_claim(claim, path, error);
    } else if (watched_seems_dead(claim, path)) {
        remove_dead_claim(claim, claim->watched.text, error);
    }
    return claim->is_held;
}

void claim_renew(Claim *claim) {
    const double silence = claim->is_held ? steady_seconds() - claim->renewed : 0;
    if (silence < SECONDS_BETWEEN_RENEWALS)
        return;
    claim->longest_silence = fmax(claim->longest_silence, silence);
    write_claim(claim);
    fsync(claim->descriptor); // so that other nodes see it
}

bool claim_is_still_held(const Claim *claim) {
    struct stat own;
    struct stat named;
    return claim->is_held && fstat(claim->descriptor, &own) == 0 &&
           stat(claim->path.text, &named) == 0 && own.st_ino == named.st_ino;
}

void claim_release(Claim *claim) {
    if (claim_is_still_held(claim))
        unlink(claim->path.text);
    if (claim->is_held)
        close(claim->descriptor);
    claim->is_held = false;
}
