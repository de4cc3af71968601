// Reading LZF, a compression filter that comes with h5py but not with HDF5.
#ifndef SCHWINGER_IO_LZF_H
#define SCHWINGER_IO_LZF_H

#include <stddef.h>

enum { LZF_FILTER = 32000 };

// Returns the expanded size, or 0 if the data is malformed. `out` may be NULL to get only that.
size_t lzf_expand(unsigned char *out, const unsigned char *in, size_t in_size);

// Registers the filter with HDF5, unless a plug-in provides it.
void lzf_register(void);

#endif
