// The stream is a series of items. The top three bits of an item's first byte are a length code:
// 0 announces literal bytes, anything else a repeat of earlier output, and 7 one more length byte.
#include "io/lzf.h"

#include <hdf5.h>

enum { LONG_REPEAT = 7 };

size_t lzf_expand(unsigned char *out, const unsigned char *in, size_t in_size) {
    size_t made = 0;
    for (size_t used = 0; used < in_size;) {
        const size_t code = in[used] >> 5;
        const size_t low_bits = in[used++] & 31;
        const size_t following = code == 0 ? low_bits + 1 : 1 + (code == LONG_REPEAT);
        if (following > in_size - used)
            return 0;
        const size_t count =
            code == 0 ? following : code + 2 + (code == LONG_REPEAT ? in[used] : 0);
        const size_t distance = code == 0 ? 0 : 256 * low_bits + in[used + following - 1] + 1;
        if (distance > made)
            return 0;
        for (size_t i = 0; out && i < count; i++)
            out[made + i] = code == 0 ? in[used + i] : out[made + i - distance];
        used += following;
        made += count;
    }
    return made;
}

static size_t filter(unsigned flags, size_t value_count, const unsigned values[], size_t in_size,
                     size_t *capacity, void **buffer) {
    const size_t size = flags & H5Z_FLAG_REVERSE ? lzf_expand(NULL, *buffer, in_size) : 0;
    // values[2] is the size of a chunk. HDF5 would read past the end of a shorter result.
    const bool fills_chunk = size > 0 && (value_count < 3 || size >= values[2]);
    unsigned char *out = fills_chunk ? H5allocate_memory(size, false) : NULL;
    if (!out)
        return 0;
    lzf_expand(out, *buffer, in_size);
    H5free_memory(*buffer);
    *buffer = out;
    *capacity = size;
    return size;
}

void lzf_register(void) {
    const H5Z_class2_t class = {.version = H5Z_CLASS_T_VERS,
                                .id = LZF_FILTER,
                                .decoder_present = 1,
                                .name = "lzf",
                                .filter = filter};
    if (H5Zfilter_avail(LZF_FILTER) <= 0)
        H5Zregister(&class);
}
