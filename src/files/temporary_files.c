// Writing a file under a temporary name, and removing what killed jobs have left under such names.
//
// Process numbers cannot show whether a writer is alive, as containers reuse them. So a writer
// holds a shared lock on the directory, which the system releases when the writer dies. Whoever
// gets the exclusive lock knows that no writer is alive, but only on this machine, as many network
// file systems keep locks local. A temporary name therefore says where its writer's lock can be
// seen. Temporary files from other machines are removed after a day.
#include "base/checksum.h"
#include "files/files.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/file.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define TEMPORARY_SUFFIX ".schwinger-tmp"
enum { ABANDONED_AFTER_SECONDS = 24 * 3600, LONGEST_HOST = 64 };

Phrase host_name(void) {
    Phrase host = {""};
    gethostname(host.text, LONGEST_HOST);
    for (char *c = host.text; *c; c++)
        if (!isalnum((unsigned char)*c) && *c != '-' && *c != '.')
            *c = '_';
    return host;
}

Phrase process_name(void) {
    uint64_t random = (uint64_t)clock();
    (void)!getentropy(&random, sizeof random);
    return phrase("%s-%ld-%016" PRIx64, host_name().text, (long)getpid(), random);
}

// The end of the name of a temporary file whose writer has locked this open directory. It is the
// same for processes that see each other's locks: those with one kernel and one mounted device.
static Phrase locked_suffix(int directory) {
    Text content = {0};
    file_read("/proc/sys/kernel/random/boot_id", LONGEST_HOST, &content, &(Error){0});
    const Phrase machine = phrase_of(&content);
    struct stat status = {0};
    fstat(directory, &status);
    const Phrase scope = phrase("%s %" PRIu64, *machine.text ? machine.text : host_name().text,
                                (uint64_t)status.st_dev);
    return path_of(".%016" PRIx64 TEMPORARY_SUFFIX,
                   checksum_of_bytes(scope.text, strlen(scope.text)));
}

static Path directory_of(const char *path) {
    return path_of("%.*s.", (int)(path_name(path) - path), path);
}

Temporary temporary_begin(const char *path) {
    const int directory = open(directory_of(path).text, O_RDONLY | O_CLOEXEC);
    // Waiting for the lock could hang the job. Without it, the file is removed by its age alone.
    const bool is_locked = directory >= 0 && flock(directory, LOCK_SH | LOCK_NB) == 0;
    return (Temporary){path_of("%.*s.%.100s.%s%s", (int)(path_name(path) - path), path,
                               path_name(path), process_name().text,
                               is_locked ? locked_suffix(directory).text : TEMPORARY_SUFFIX),
                       directory};
}

// Some file systems cannot sync, which is no reason to refuse them.
static bool sync_path(const char *path) {
    const int descriptor = open(path, O_RDONLY);
    if (descriptor < 0)
        return false;
    const bool synced = fsync(descriptor) == 0 || errno == EINVAL || errno == ENOTSUP;
    const int cause = errno;
    close(descriptor);
    errno = cause;
    return synced;
}

// A hard link never replaces a file. Where the file system has no links, we rename instead.
static bool give_name(const char *temporary, const char *path, bool *existed) {
    if (existed && link(temporary, path) == 0)
        return true;
    if (existed)
        *existed = path_exists(path);
    return (existed && *existed) || rename(temporary, path) == 0;
}

bool temporary_commit(const Temporary *temporary, const char *path, bool *existed, Error *error) {
    const char *hidden = temporary->path.text;
    if (existed)
        *existed = false;
    if (!error->failed && !(sync_path(hidden) && give_name(hidden, path, existed)))
        fail_on_file("write", path, error);
    unlink(hidden);
    if (temporary->directory >= 0)
        close(temporary->directory);
    if (!error->failed)
        sync_path(directory_of(path).text);
    return !error->failed;
}

void remove_abandoned_files(const char *folder) {
    Words names = names_in(folder, ".*" TEMPORARY_SUFFIX, &(Error){0});
    for (int i = 0; i < names.count; i++) {
        const int directory = open(folder, O_RDONLY | O_CLOEXEC);
        struct stat status;
        if (has_suffix(names.at[i], locked_suffix(directory).text)
                ? flock(directory, LOCK_EX | LOCK_NB) == 0
                : fstatat(directory, names.at[i], &status, 0) == 0 &&
                      time(NULL) - status.st_mtime > ABANDONED_AFTER_SECONDS)
            unlinkat(directory, names.at[i], 0);
        close(directory);
    }
    words_free(&names);
}

bool pending_file_open(PendingFile *file, const char *path, Error *error) {
    file->path = path_of("%s", path);
    file->temporary = temporary_begin(path);
    file->stream = fopen(file->temporary.path.text, "wbx");
    if (file->stream)
        return true;
    fail_on_file("write", path, error);
    return temporary_commit(&file->temporary, path, NULL, error);
}

void pending_file_write(PendingFile *file, const void *bytes, size_t count, Error *error) {
    if (!error->failed && fwrite(bytes, 1, count, file->stream) != count)
        fail_on_file("write", file->path.text, error);
}

static bool close_and_commit(PendingFile *file, bool *existed, Error *error) {
    if (fclose(file->stream) != 0)
        fail_on_file("write", file->path.text, error);
    file->stream = NULL;
    return temporary_commit(&file->temporary, file->path.text, existed, error);
}

bool pending_file_close(PendingFile *file, Error *error) {
    return file->stream && close_and_commit(file, NULL, error);
}

static bool write_whole(const char *path, const Text *content, bool *existed, Error *error) {
    PendingFile file;
    if (!text_is_whole(content, error) || !pending_file_open(&file, path, error))
        return false;
    pending_file_write(&file, text_string(content), content->length, error);
    return close_and_commit(&file, existed, error);
}

bool file_replace(const char *path, const Text *content, Error *error) {
    return write_whole(path, content, NULL, error);
}

bool file_create_once(const char *path, const Text *content, Error *error) {
    return path_exists(path) || write_whole(path, content, &(bool){false}, error);
}
