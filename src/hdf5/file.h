// Opening HDF5 files, and their attributes. Root attributes mark a file as ours, and give its
// format. Nothing here is collective. Every rank opens a file for itself, so a damaged one cannot
// leave some ranks waiting in a call that others never reach.
#ifndef SCHWINGER_HDF5_FILE_H
#define SCHWINGER_HDF5_FILE_H

#include "base/error.h"

#include <hdf5.h>

// Call before MPI_Init. After a damaged file or a full disk, HDF5's own clean-up at exit or in
// MPI_Finalize can crash or print pages, so this keeps it from being registered.
void hdf5_start(void);

// hdf5_silence stops HDF5 from printing errors, and hdf5_restore undoes that. The library needs
// them because its caller may use HDF5 too.
typedef struct {
    bool is_known;
    H5E_auto2_t print;
    void *context;
} Hdf5Printing;

Hdf5Printing hdf5_silence(void);
void hdf5_restore(Hdf5Printing before);

// Whether HDF5's own report on its last failed call holds these words.
bool hdf5_failure_mentions(const char *words);
// The properties with which we open every file. The caller closes the list.
hid_t hdf5_access_list(void);

// The values of the root attribute format_version. A file has the lowest that can describe it.
typedef enum {
    FOREIGN_FILE,
    SINGLE_FIELD_VERSION,
    STACK_VERSION,
    // A single field or a stack, from sea fermions with smearing. A program that would overlook the
    // smearing refuses this version.
    SMEARED_SEA_VERSION,
    NEWEST_VERSION = SMEARED_SEA_VERSION
} FormatVersion;

// Opens a file that is foreign, or ours and of this format. Negative after a failure.
hid_t hdf5_open_file(const char *path, const char *format, FormatVersion newest,
                     FormatVersion *version, Error *error);

// Says that a part of our file is not as it was written, and is false.
bool hdf5_fail_on_damage(const char *path, const char *part, const char *fault, Error *error);

typedef struct {
    const char *object, *name;
    hid_t type; // a native number type, or H5T_C_S1
    const void *value;
} Attribute;

bool hdf5_write_attributes(hid_t file, const Attribute *attributes, int count);

// Each is false if the attribute is missing, has another type or holds several values.
bool hdf5_read_number(hid_t file, const char *object, const char *name, hid_t type, void *value);
bool hdf5_read_text(hid_t file, const char *object, const char *name, char *text, size_t capacity);
// The attribute `checksum`. A message does not name the file.
bool hdf5_read_checksum(hid_t file, const char *object, uint64_t *checksum, Error *error);

#endif
