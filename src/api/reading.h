// The library reads in the C locale, as the caller's may have a decimal comma, and keeps HDF5 from
// printing about a file. The caller gets its own settings back afterwards.
#ifndef SCHWINGER_API_READING_H
#define SCHWINGER_API_READING_H

#include "hdf5/file.h"

#include <locale.h>
#ifdef __APPLE__
#include <xlocale.h>
#endif

typedef struct {
    locale_t plain, locale;
    bool uses_hdf5;
    Hdf5Printing printing;
} CallersState;

static inline CallersState reading_begins(bool uses_hdf5) {
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    return (CallersState){plain, uselocale(plain), uses_hdf5,
                          uses_hdf5 ? hdf5_silence() : (Hdf5Printing){0}};
}

static inline void reading_ends(CallersState callers) {
    if (callers.uses_hdf5)
        hdf5_restore(callers.printing);
    uselocale(callers.locale);
    if (callers.plain)
        freelocale(callers.plain);
}

#endif
