#include "files/file_kind.h"

#include "base/memory.h"
#include "files/files.h"

#include <string.h>

#define MAGIC(offset, bytes) offset, sizeof(bytes) - 1, bytes
#define EXPORT "; export the data to a format that the manual lists"

static const FileKind kinds[] = {
    {"gzip", "compressed with gzip; unpack it with gunzip", MAGIC(0, "\x1f\x8b")},
    {"compress", "compressed with compress; unpack it with gunzip", MAGIC(0, "\x1f\x9d")},
    {"bzip2", "compressed with bzip2; unpack it with bunzip2", MAGIC(4, "1AY&SY")},
    {"xz", "compressed with xz; unpack it with unxz", MAGIC(0, "\3757zXZ\0")},
    {"zstd", "compressed with zstd; unpack it with unzstd", MAGIC(0, "\x28\xb5\x2f\xfd")},
    {"7z", "a 7-Zip archive; unpack it with 7z", MAGIC(0, "7z\xbc\xaf\x27\x1c")},
    {"zip", "a zip archive; unpack it with unzip, or call it .npz if NumPy wrote it",
     MAGIC(0, "PK\3\4")},
    {"tar", "a tar archive; unpack it with tar", MAGIC(257, "ustar\0")},
    {"tar", "a tar archive; unpack it with tar", MAGIC(257, "ustar  \0")},
    {"MATLAB", "a MATLAB file" EXPORT, MAGIC(0, "MATLAB 5.0 MAT-file")},
    {"MATLAB", "a MATLAB file" EXPORT, MAGIC(0, "MATLAB 7.3 MAT-file")},
    {"pickle", "a Python pickle" EXPORT, MAGIC(0, "\x80\x04\x95")},
    {"pickle", "a Python pickle" EXPORT, MAGIC(0, "\x80\x05\x95")},
    {"HDF5", "an HDF5 file, which needs the extension .h5", MAGIC(0, "\x89HDF\r\n")},
    {"NumPy", "a NumPy array, which is read as a gauge field with the extension .npy",
     MAGIC(0, "\x93NUMPY")},
    {"Git LFS", "a Git LFS pointer; fetch the file with git lfs pull",
     MAGIC(0, "version https://git-lfs")},
};

const FileKind *file_kind_of_bytes(const char *start, size_t count) {
    for (const FileKind *kind = kinds; kind < kinds + COUNT_OF(kinds); kind++)
        if (count >= kind->offset + kind->length &&
            memcmp(start + kind->offset, kind->magic, kind->length) == 0)
            return kind;
    return NULL;
}

const FileKind *file_kind(const char *path) {
    int64_t size;
    FILE *stream = file_open(path, &size, &(Error){0});
    if (!stream)
        return NULL;
    char start[512];
    const size_t count = fread(start, 1, sizeof start, stream);
    fclose(stream);
    return file_kind_of_bytes(start, count);
}
