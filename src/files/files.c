#include "files/files.h"

#include "base/checksum.h"
#include "base/memory.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

const char *path_name(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

const char *path_extension(const char *path) {
    const char *dot = strrchr(path_name(path), '.');
    return dot && dot != path_name(path) ? dot : path + strlen(path);
}

bool fail_on_file(const char *action, const char *path, Error *error) {
    error_set_kind(error, errno == ENOENT ? ERROR_NO_FILE : ERROR_OTHER, "cannot %s %s: %s", action,
                   path, strerror(errno));
    return false;
}

bool path_exists(const char *path) {
    return access(path, F_OK) == 0;
}

bool is_directory(const char *path) {
    return path_exists(path_of("%s/.", path).text);
}

FileLock file_lock(const char *path) {
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    const int cause = flock(descriptor, LOCK_SH | LOCK_NB) == 0 ? 0 : errno;
    close(descriptor);
    return cause == 0 ? LOCK_IS_FREE : cause == EWOULDBLOCK ? LOCK_IS_HELD : LOCK_IS_UNKNOWN;
}

bool make_directories(const char *path, Error *error) {
    for (size_t end = 1; end <= strlen(path); end++) {
        if (path[end] != '/' && path[end] != '\0')
            continue;
        const Path part = path_of("%.*s", (int)end, path);
        struct stat status;
        if (!path_exists(part.text) && mkdir(part.text, 0777) != 0 && errno != EEXIST)
            return fail_on_file("create the directory", part.text, error);
        Path target = {""};
        if (!path_exists(part.text) && readlink(part.text, target.text, sizeof target.text - 1) > 0)
            return FAIL(
                error,
                "%s is a link to %s, which does not exist; restore that, or copy the folder "
                "with what its links point to, as cp -rL does",
                part.text, target.text);
        if (stat(part.text, &status) != 0 || !S_ISDIR(status.st_mode))
            return FAIL(error, "cannot create the directory %s: a file has that name", part.text);
    }
    return true;
}

static int compare_names(const void *a, const void *b) {
    return strcmp(*(char *const *)a, *(char *const *)b);
}

Words names_in(const char *folder, const char *pattern, Error *error) {
    struct dirent **entries = NULL;
    const int count = scandir(folder, &entries, NULL, NULL);
    if (count < 0 && errno != ENOENT)
        fail_on_file("read the directory", folder, error);
    Words names = {0};
    for (int i = 0; i < count; free(entries[i++]))
        if (fnmatch(pattern, entries[i]->d_name, FNM_PERIOD) == 0)
            words_add(&names, entries[i]->d_name, error);
    free(entries);
    if (names.count > 0)
        qsort(names.at, (size_t)names.count, sizeof *names.at, compare_names);
    return names;
}

int find_sorted(const Words *names, const char *name) {
    if (names->count == 0)
        return -1;
    char **found = bsearch(&name, names->at, (size_t)names->count, sizeof name, compare_names);
    return found ? (int)(found - names->at) : -1;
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

// False with errno set.
static bool read_once(const char *path, size_t most_bytes, Text *content) {
    FILE *stream = fopen(path, "rb");
    if (!stream)
        return false;
    char block[4096];
    for (size_t count; content->length <= most_bytes && !content->lost_some &&
                       (count = fread(block, 1, sizeof block, stream)) > 0;)
        text_add_bytes(content, block, count);
    const int cause = errno;
    const bool is_read = !ferror(stream);
    fclose(stream);
    errno = cause;
    return is_read;
}

// NFS reports ESTALE if another node replaces the file meanwhile. The new one is then read.
bool file_read(const char *path, size_t most_bytes, Text *content, Error *error) {
    enum { MOST_TRIES = 5 };
    const size_t before = content->length;
    for (int tries = 1; !read_once(path, most_bytes, content); tries++) {
        if (errno != ESTALE || tries == MOST_TRIES)
            return fail_on_file("read", path, error);
        content->length = before;
        if (content->data)
            content->data[before] = '\0';
    }
    if (content->length > most_bytes)
        return FAIL(error, "%s is larger than the limit of %zu bytes", path, most_bytes);
    return text_is_whole(content, error) && !error->failed;
}

// Where the system cannot reserve blocks, as on macOS, writing zeros does the same.
static int allocate_blocks(int descriptor, int64_t from, int64_t to) {
#ifdef __linux__
    (void)from;
    return posix_fallocate(descriptor, 0, to);
#else
    static const char zeros[1 << 16];
    while (from < to) {
        const ssize_t count =
            pwrite(descriptor, zeros, (size_t)MINIMUM(to - from, (int64_t)sizeof zeros), from);
        if (count < 0 && errno != EINTR)
            return errno;
        from += MAXIMUM(count, 0);
    }
    return 0;
#endif
}

bool file_reserve(const char *path, int64_t bytes) {
    const int descriptor = open(path, O_RDWR | O_CREAT, 0666);
    if (descriptor < 0)
        return false;
    const int64_t size = lseek(descriptor, 0, SEEK_END);
    const int cause = allocate_blocks(descriptor, size, MAXIMUM(bytes, size));
    close(descriptor);
    errno = cause;
    return cause != ENOSPC && cause != EFBIG && cause != EDQUOT;
}

uint64_t file_stamp(const char *path) {
    struct stat status = {0};
    stat(path, &status);
#ifdef __APPLE__
    const struct timespec changed = status.st_mtimespec;
#else
    const struct timespec changed = status.st_mtim;
#endif
    const Phrase facts = phrase("%s %" PRId64 " %" PRId64 ".%ld", path, (int64_t)status.st_size,
                                (int64_t)changed.tv_sec, changed.tv_nsec);
    return checksum_of_bytes(facts.text, strlen(facts.text));
}
