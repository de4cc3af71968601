#include "io/files.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define TEMPORARY_SUFFIX ".schwinger-tmp"
enum { ABANDONED_AFTER_SECONDS = 24 * 3600, LONGEST_HOST = 64 };

Path path_of(const char *format, ...) {
    Path path;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(path.text, sizeof path.text, format, arguments);
    va_end(arguments);
    return path;
}

const char *path_name(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

const char *path_extension(const char *path) {
    const char *dot = strrchr(path_name(path), '.');
    return dot && dot != path_name(path) ? dot : path + strlen(path);
}

static int directory_length(const char *path) {
    return (int)(path_name(path) - path);
}

bool fail_on_file(const char *action, const char *path, Error *error) {
    return FAIL(error, "cannot %s %s: %s", action, path, strerror(errno));
}

bool path_exists(const char *path) {
    return access(path, F_OK) == 0;
}

bool file_is_locked(const char *path) {
    const int descriptor = open(path, O_RDONLY);
    if (descriptor < 0)
        return false;
    const bool is_locked = flock(descriptor, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    close(descriptor);
    return is_locked;
}

bool make_directories(const char *path, Error *error) {
    for (size_t end = 1; end <= strlen(path); end++) {
        if (path[end] != '/' && path[end] != '\0')
            continue;
        const Path part = path_of("%.*s", (int)end, path);
        struct stat status;
        if (!path_exists(part.text) && mkdir(part.text, 0777) != 0 && errno != EEXIST)
            return fail_on_file("create the directory", part.text, error);
        if (stat(part.text, &status) != 0 || !S_ISDIR(status.st_mode))
            return FAIL(error, "cannot create the directory %s: a file has that name", part.text);
    }
    return true;
}

bool visit_directory(const char *path, bool (*visit)(void *context, const char *name, Error *error),
                     void *context, Error *error) {
    DIR *directory = opendir(path);
    if (!directory)
        return errno == ENOENT || fail_on_file("read the directory", path, error);
    bool going = true;
    for (const struct dirent *entry; going && (entry = readdir(directory));)
        going = visit(context, entry->d_name, error);
    closedir(directory);
    return going;
}

FILE *file_open(const char *path, int64_t *size, Error *error) {
    struct stat status;
    FILE *stream = NULL;
    const bool found = stat(path, &status) == 0;
    if (found && !S_ISREG(status.st_mode))
        error_set(error, "%s is %s", path,
                  S_ISDIR(status.st_mode) ? "a directory, not a file" : "not a regular file");
    else if (found && status.st_size == 0)
        error_set(error, "%s is empty", path);
    else if (!found || !(stream = fopen(path, "rb")))
        fail_on_file("read", path, error);
    *size = stream ? status.st_size : 0;
    return stream;
}

bool file_read(const char *path, size_t most_bytes, Text *content, Error *error) {
    FILE *stream = fopen(path, "rb");
    if (!stream)
        return fail_on_file("read", path, error);
    char block[4096];
    for (size_t count; content->length <= most_bytes && !content->lost_some &&
                       (count = fread(block, 1, sizeof block, stream)) > 0;)
        text_add_bytes(content, block, count);
    if (ferror(stream))
        fail_on_file("read", path, error);
    fclose(stream);
    if (content->length > most_bytes)
        return FAIL(error, "%s is larger than the limit of %zu bytes", path, most_bytes);
    return text_is_whole(content, error) && !error->failed;
}

static Path host_name(void) {
    Path host = {""};
    gethostname(host.text, LONGEST_HOST);
    for (char *c = host.text; *c; c++)
        if (!isalnum((unsigned char)*c) && *c != '-' && *c != '.')
            *c = '_';
    return host;
}

Path process_name(void) {
    return path_of("%s-%ld", host_name().text, (long)getpid());
}

Path temporary_path(const char *path) {
    return path_of("%.*s.%.100s.%s" TEMPORARY_SUFFIX, directory_length(path), path, path_name(path),
                   process_name().text);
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

bool file_commit(const char *temporary, const char *path, Error *error) {
    if (!error->failed && (!sync_path(temporary) || rename(temporary, path) != 0))
        fail_on_file("write", path, error);
    if (error->failed)
        unlink(temporary);
    else
        sync_path(path_of("%.*s.", directory_length(path), path).text);
    return !error->failed;
}

// A rank that was killed with its launcher can stay a zombie for long.
static bool process_has_ended(long pid) {
    if (kill((pid_t)pid, 0) != 0)
        return errno == ESRCH;
    Text status = {0};
    file_read(path_of("/proc/%ld/stat", pid).text, PATH_CAPACITY, &status, &(Error){0});
    const bool is_zombie = strstr(text_string(&status), ") Z ");
    free(status.data);
    return is_zombie;
}

static bool writer_has_ended(const char *name) {
    const char *dash = NULL;
    for (const char *c = name; c < name + strlen(name) - strlen(TEMPORARY_SUFFIX); c++)
        dash = *c == '-' ? c : dash;
    if (!dash || !has_suffix(path_of("%.*s", (int)(dash - name), name).text,
                             path_of(".%s", host_name().text).text))
        return false;
    const long pid = strtol(dash + 1, NULL, 10);
    return pid > 0 && process_has_ended(pid);
}

static bool remove_if_abandoned(void *directory, const char *name, Error *error) {
    (void)error;
    if (!has_suffix(name, TEMPORARY_SUFFIX))
        return true;
    const Path path = path_of("%s/%s", (const char *)directory, name);
    struct stat status;
    if (writer_has_ended(name) ||
        (stat(path.text, &status) == 0 && time(NULL) - status.st_mtime > ABANDONED_AFTER_SECONDS))
        unlink(path.text);
    return true;
}

void remove_abandoned_files(const char *directory) {
    Error ignored = {0};
    visit_directory(directory, remove_if_abandoned, path_of("%s", directory).text, &ignored);
}

bool pending_file_open(PendingFile *file, const char *path, Error *error) {
    file->path = path_of("%s", path);
    file->temporary = temporary_path(path);
    file->stream = fopen(file->temporary.text, "wb");
    return file->stream || fail_on_file("write", path, error);
}

void pending_file_write(PendingFile *file, const void *bytes, size_t count, Error *error) {
    if (!error->failed && fwrite(bytes, 1, count, file->stream) != count)
        fail_on_file("write", file->path.text, error);
}

static void pending_file_finish(PendingFile *file, Error *error) {
    if (file->stream && fclose(file->stream) != 0)
        fail_on_file("write", file->path.text, error);
    file->stream = NULL;
}

bool pending_file_close(PendingFile *file, Error *error) {
    pending_file_finish(file, error);
    return file_commit(file->temporary.text, file->path.text, error);
}

static void pending_file_text(PendingFile *file, const char *path, const Text *content,
                              Error *error) {
    if (pending_file_open(file, path, error) && text_is_whole(content, error))
        pending_file_write(file, text_string(content), content->length, error);
    pending_file_finish(file, error);
}

bool file_replace(const char *path, const Text *content, Error *error) {
    PendingFile file;
    pending_file_text(&file, path, content, error);
    return pending_file_close(&file, error);
}

bool file_create_once(const char *path, const Text *content, Error *error) {
    if (path_exists(path))
        return true;
    PendingFile file;
    pending_file_text(&file, path, content, error);
    // Unlike a rename, a link never replaces. Where there are no links a rename has to do.
    if (error->failed || !sync_path(file.temporary.text) ||
        (link(file.temporary.text, path) != 0 && !path_exists(path)))
        return pending_file_close(&file, error);
    unlink(file.temporary.text);
    return true;
}
