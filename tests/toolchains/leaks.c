// Linked into each program that is built with AddressSanitizer, so that it reports our leaks and
// not those of MPI or HDF5.
#include <dlfcn.h>

// NOLINTBEGIN(bugprone-reserved-identifier): the sanitizer chooses this name
const char *__lsan_default_suppressions(void);

const char *__lsan_default_suppressions(void) {
    return "leak:libmpi.so\n"
           "leak:libopen-pal.so\n"
           "leak:libopen-rte.so\n"
           "leak:libmca_common_\n"
           "leak:libpmix.so\n"
           "leak:libhwloc.so\n"
           "leak:libevent\n"
           "leak:/openmpi3/\n"
           "leak:/pmix2/\n"
           "leak:libhdf5\n"    // it loses the header of an object that it finds damaged
           "leak:vasprintf\n"; // only MPI calls it, and its callers cannot be traced through it
}
// NOLINTEND(bugprone-reserved-identifier)

// Open MPI unloads its plug-ins when it ends. Their leaks could then not be told from ours.
int dlclose(void *handle) {
    (void)handle;
    return 0;
}
