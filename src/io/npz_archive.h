// NumPy's .npz: a zip archive of .npy files, stored or deflated.
#ifndef SCHWINGER_IO_NPZ_ARCHIVE_H
#define SCHWINGER_IO_NPZ_ARCHIVE_H

#include "io/byte_stream.h"

// Narrows the stream of an archive to its array `angles`, or else to its only array. If there are
// several others, the message lists them.
bool npz_enter_array(ByteStream *stream, Error *error);

#endif
