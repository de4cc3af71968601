// Each attempt gives the fuzzer's bytes to one parser. `name` is the one that SCHWINGER_FUZZ chose,
// and serves as the extension of a file. A parser may refuse the bytes, but must not crash or leak.
#ifndef SCHWINGER_TESTS_FUZZ_ATTEMPTS_H
#define SCHWINGER_TESTS_FUZZ_ATTEMPTS_H

#include "files/files.h"

typedef void Attempt(const char *name, const Text *data);

Attempt try_input;                                               // inputs.c
Attempt try_field, try_matrix;                                   // files.c
Attempt try_hdf5;                                                // hdf5_edits.c
Attempt try_journal, try_old_journal, try_checkpoint, try_locks; // run_directories.c
Attempt try_merging, try_note, try_scaled;                       // the same

// The folder that this process works in.
const char *scratch_folder(void);
// Writes a file in that folder, and returns its path.
Path save(const char *name, const Text *data);

// Reads the last field of a file and then the first, if the file has small ones.
void read_fields(const char *path);

#endif
