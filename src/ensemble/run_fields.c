#include "ensemble/run_fields.h"

#include "base/ranks.h"
#include "ensemble/ensemble.h"
#include "store/run_directory.h"

#include <inttypes.h>

typedef struct {
    Path folder;
    Words paths;
} Listing;

static bool add_file(void *context, const char *name, Error *error) {
    Listing *listing = context;
    return config_of_file_name(name) == 0 ||
           words_add(&listing->paths, path_of("%s/%s", listing->folder.text, name).text, error);
}

static bool check_numbers(const FieldList *list, const char *folder, Error *error) {
    for (int64_t config = 1; config <= list->count; config++) {
        const FieldFile *file = &list->at[config - 1];
        const int64_t named =
            file->index == 0 ? config_of_file_name(path_name(file->path)) : config;
        if (named > config)
            return FAIL(error, "%s lacks configuration %" PRId64 "; run the job again to make it",
                        folder, config);
        if (named < config)
            return FAIL(error, "%s repeats fields of the file before it; move it away", file->path);
    }
    return true;
}

bool run_fields_find(Comm comm, const char *directory, int size[2], FieldList *list, Error *error) {
    const Path configs = fields_folder(directory);
    Listing listing = {.folder = path_exists(configs.text) ? configs : path_of("%s", directory)};
    if (is_root(comm) && visit_directory(listing.folder.text, add_file, &listing, error) &&
        listing.paths.count == 0)
        error_set(error,
                  "%s holds no fields of a run; name the files to read, or one point or ensemble "
                  "of a study",
                  listing.folder.text);
    if (all_succeeded(comm, error) &&
        field_list_find(comm, &listing.paths, size, DEFAULT_AXES, list, error))
        check_numbers(list, listing.folder.text, error);
    words_free(&listing.paths);
    return !error->failed;
}
