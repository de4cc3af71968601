// A libFuzzer target for each parser of ours. SCHWINGER_FUZZ names the one to try.
#include "attempts.h"
#include "hdf5/file.h"
#include "store/run_directory.h"

#include <string.h>

static char folder[] = "fuzz-XXXXXX";

const char *scratch_folder(void) {
    return folder;
}

Path save(const char *name, const Text *data) {
    const Path path = path_of("%s/%s", folder, name);
    FILE *stream = fopen(path.text, "wb");
    if (!stream || fwrite(text_string(data), 1, data->length, stream) != data->length ||
        fclose(stream) != 0)
        abort();
    return path;
}

static const struct {
    const char *name;
    Attempt *attempt;
} parsers[] = {{"par", try_input},
               {"dat", try_field},
               {"ctxt", try_field},
               {"npy", try_field},
               {"npz", try_field},
               {"dat.gz", try_field},
               {"h5", try_hdf5},
               {"mtx", try_matrix},
               {"journal", try_journal},
               {"old-journal", try_old_journal},
               {"checkpoint", try_checkpoint},
               {"locks", try_locks},
               {"merging", try_merging},
               {"note", try_note},
               {"scaled", try_scaled}};

static void start(void) {
    hdf5_start();
    if (MPI_Init(NULL, NULL) != MPI_SUCCESS || !mkdtemp(folder) ||
        !make_directories(checkpoint_folder(folder).text, &(Error){0}))
        abort();
    hdf5_silence();
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count) {
    int started;
    MPI_Initialized(&started);
    if (!started)
        start();
    const char *chosen = getenv("SCHWINGER_FUZZ");
    // Of exactly that size, so that reading past the end shows.
    const Text data = {malloc(MAXIMUM(count, 1)), count, count, false};
    if (!chosen || !data.data)
        abort();
    memcpy(data.data, bytes, count);
    for (int i = 0; i < COUNT_OF(parsers); i++)
        if (strcmp(chosen, parsers[i].name) == 0)
            parsers[i].attempt(chosen, &data);
    free(data.data);
    return 0;
}
