// Gives a group configuration number n, from wherever the settings say. A generated one is stored,
// and read from there if it is stored already, so jobs and groups share the fields that they make.
#ifndef SCHWINGER_APP_ENSEMBLE_H
#define SCHWINGER_APP_ENSEMBLE_H

#include "app/job.h"
#include "app/stop.h"
#include "io/gauge_file.h"
#include "lattice/fourier.h"
#include "report/log.h"

typedef struct {
    const Job *job;
    Gauge *gauge;
    Stop *stop;
    Log *log;
    int64_t sweep;       // of the heatbath's chain that `gauge` holds, or -1
    Fourier *fourier;    // once something has needed it
    GaugeReader *reader; // of the last of gauge.files that was read
} Ensemble;

// Collective. False after a failure or a stop.
bool ensemble_load(Ensemble *ensemble, int64_t config, Error *error);

// Collective. Makes it if need be.
Fourier *ensemble_fourier(Ensemble *ensemble, Error *error);

// The file that holds a configuration, or will.
Path ensemble_path(const Job *job, int64_t config);

// For chain.c, which runs the heatbath up to a configuration and stores those on its way.
bool chain_advance(Ensemble *ensemble, int64_t config, Error *error);
Provenance ensemble_provenance(const Job *job, int64_t sweep);
// Reads one of the directory's own files, and checks that it belongs there.
bool ensemble_read_stored(Ensemble *ensemble, const char *path, int64_t sweep, Error *error);
bool ensemble_store(Ensemble *ensemble, int64_t config, int64_t sweep, Error *error);

#endif
