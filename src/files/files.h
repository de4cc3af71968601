// Files and directories. A file appears whole or not at all: it is written under a temporary name,
// synced and renamed. Nothing here is collective, and every message names the file.
#ifndef SCHWINGER_FILES_FILES_H
#define SCHWINGER_FILES_FILES_H

#include "base/text.h"

#include <stdio.h>

// A user's path may fill half of a Path, which leaves room for the names that we append.
enum { MAX_USER_PATH = MESSAGE_CAPACITY / 2 };

// A file that zlib has compressed unpacks to at most this many times its size.
enum { BEST_DEFLATE_RATIO = 1032 };

typedef Phrase Path;
#define path_of phrase

// What follows the last slash.
const char *path_name(const char *path);
// The last dot of the name and what follows, or the empty end of the path.
const char *path_extension(const char *path);

// Records "cannot <action> <path>: <errno>" and is false.
bool fail_on_file(const char *action, const char *path, Error *error);

bool path_exists(const char *path);
bool is_directory(const char *path);
// Whether a program holds an exclusive lock on the file, as HDF5 does while it writes.
typedef enum { LOCK_IS_FREE, LOCK_IS_HELD, LOCK_IS_UNKNOWN } FileLock;
FileLock file_lock(const char *path);
bool make_directories(const char *path, Error *error);

// The names in a folder that match a pattern of the shell, sorted. A missing folder is empty.
Words names_in(const char *folder, const char *pattern, Error *error);
// The place of a name among those, or -1.
int find_sorted(const Words *names, const char *name);

// Opens a regular file that is not empty, and gives its size.
FILE *file_open(const char *path, int64_t *size, Error *error);
// Reads all of a file or pipe.
bool file_read(const char *path, size_t most_bytes, Text *content, Error *error);

// A number that changes when the file's name, size or time of modification does.
uint64_t file_stamp(const char *path);
// Creates the file if need be and claims disk space for at least `bytes` bytes, where the file
// system allows that. False, with errno set, if it cannot be created or there is no room.
bool file_reserve(const char *path, int64_t bytes);

// This machine's name, in characters that suit a file name.
Phrase host_name(void);
// "host-pid-random", which differs at every call. The host and the pid only help a reader: two
// containers can have both in common.
Phrase process_name(void);

// A hidden name that no other process uses, and that remove_abandoned_files leaves alone.
typedef struct {
    Path path;
    int directory; // the descriptor that holds the lock, or -1
} Temporary;

// For a file that will become `path`. Always follow it with temporary_commit.
Temporary temporary_begin(const char *path);
// Syncs the file and renames it to `path`. If `error` holds a failure, removes it instead. Unless
// `existed` is NULL, a file that already has that name stays, and `existed` says so.
bool temporary_commit(const Temporary *temporary, const char *path, bool *existed, Error *error);
// Removes the temporary files that killed jobs have left in a directory.
void remove_abandoned_files(const char *folder);

// A file that is being written under a temporary name, and becomes `path` when it is closed.
typedef struct {
    FILE *stream;
    Path path;
    Temporary temporary;
} PendingFile;

bool pending_file_open(PendingFile *file, const char *path, Error *error);
void pending_file_write(PendingFile *file, const void *bytes, size_t count, Error *error);
// Gives the file its name. If `error` holds a failure, removes it instead.
bool pending_file_close(PendingFile *file, Error *error);

bool file_replace(const char *path, const Text *content, Error *error);
// Writes the file unless it exists. Of two processes that try at once, the first one's file stays.
bool file_create_once(const char *path, const Text *content, Error *error);

#endif
