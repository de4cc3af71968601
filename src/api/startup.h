// Starting MPI for a caller who knows nothing of it.
#ifndef SCHWINGER_API_STARTUP_H
#define SCHWINGER_API_STARTUP_H

// Starts MPI for this process alone, also under a launcher, whose other ranks may never call. Does
// nothing if MPI has been started before, even if it has ended since.
void start_mpi_once(void);

#endif
