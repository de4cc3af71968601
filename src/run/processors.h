// How the ranks of a node share its processors. As in Linux and Slurm, a processor is a hardware
// thread; with hyperthreading a core has several.
#ifndef SCHWINGER_RUN_PROCESSORS_H
#define SCHWINGER_RUN_PROCESSORS_H

#include "base/ranks.h"

#include <stdbool.h>

enum { MAX_PROCESSORS = 1024 };

// A node as one rank sees it. Each array is indexed by the processor's number.
typedef struct {
    bool is_allowed[MAX_PROCESSORS]; // for this rank
    double ranks[MAX_PROCESSORS];    // how many ranks are allowed on it
    int core[MAX_PROCESSORS];        // the lowest processor of the same core
} Topology;

// Collective over the ranks of one node.
void topology_read(Comm node, Topology *topology);

typedef struct {
    int processors, cores;
} RankShare;

// What this rank gets if each processor, and each core, is divided among the ranks that are allowed
// on it. Rounded down, but at least 1.
RankShare topology_share(const Topology *topology);

#endif
