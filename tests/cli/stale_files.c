// Preloaded, this does what NFS does when another node replaces a file: the first reading of each
// file that is named in the variable STALE_FILES gives one byte and then fails with ESTALE.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static ssize_t read_stale(void *has_begun, char *bytes, size_t count) {
    if (*(int *)has_begun || count == 0) {
        errno = ESTALE;
        return -1;
    }
    *(int *)has_begun = 1;
    *bytes = '?';
    return 1;
}

FILE *fopen(const char *path, const char *mode) {
    static int has_begun;
    char *names = getenv("STALE_FILES");
    char *name = names && *mode == 'r' && *path ? strstr(names, path) : NULL;
    if (name) {
        memset(name, ' ', strlen(path));
        has_begun = 0;
        fprintf(stderr, "stale: %s\n", path);
        return fopencookie(&has_begun, mode, (cookie_io_functions_t){.read = read_stale});
    }
    FILE *(*next)(const char *, const char *);
    *(void **)&next = dlsym(RTLD_NEXT, "fopen");
    return next(path, mode);
}
