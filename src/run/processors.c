#include "run/processors.h"

#include "base/memory.h"
#include "base/threads.h"
#include "io/files.h"

#include <sched.h>

#ifdef _OPENMP
#include <omp.h>
#endif

// Under OMP_PROC_BIND the calling thread is already bound to one of OpenMP's places, so its
// affinity mask lacks the others.
static void allow_openmp_places(bool *is_allowed) {
#ifdef _OPENMP
    int numbers[MAX_PROCESSORS];
    const int places = omp_get_proc_bind() == omp_proc_bind_false ? 0 : omp_get_num_places();
    for (int place = 0; place < places; place++) {
        const int count = omp_get_place_num_procs(place);
        if (count > MAX_PROCESSORS)
            continue;
        omp_get_place_proc_ids(place, numbers);
        for (int i = 0; i < count; i++)
            if (numbers[i] < MAX_PROCESSORS)
                is_allowed[numbers[i]] = true;
    }
#else
    (void)is_allowed;
#endif
}

// Where there are no affinity masks, as on macOS, a rank may run on any processor.
static void find_allowed(bool *is_allowed) {
    const int count = threads_processors();
    for (int p = 0; p < MAX_PROCESSORS; p++)
        is_allowed[p] = p < count;
#ifdef CPU_ISSET
    cpu_set_t mask;
    if (sched_getaffinity(0, sizeof mask, &mask) == 0)
        for (int p = 0; p < MAX_PROCESSORS; p++)
            is_allowed[p] = CPU_ISSET(p, &mask);
#endif
    allow_openmp_places(is_allowed);
}

// Linux lists the processors of a core in rising order. Elsewhere each counts as a core of its own.
static int core_of(int processor) {
    Text list = {0};
    const Path path =
        path_of("/sys/devices/system/cpu/cpu%d/topology/thread_siblings_list", processor);
    const long first = file_read(path.text, MAX_PROCESSORS, &list, &(Error){0})
                           ? strtol(text_string(&list), NULL, 10)
                           : processor;
    free(list.data);
    return first >= 0 && first < processor ? (int)first : processor;
}

void topology_read(Comm node, Topology *topology) {
    find_allowed(topology->is_allowed);
    for (int p = 0; p < MAX_PROCESSORS; p++)
        topology->ranks[p] = topology->is_allowed[p];
    sum_over_ranks(node, topology->ranks, MAX_PROCESSORS);
    for (int p = 0; p < MAX_PROCESSORS; p++)
        topology->core[p] = topology->ranks[p] > 0 ? core_of(p) : p;
}

// The margin makes up for rounding in a sum such as 1/6 + ... + 1/6.
static int whole_part(double share) {
    return MAXIMUM(1, (int)(share + 1e-6));
}

RankShare topology_share(const Topology *topology) {
    double claims_on_core[MAX_PROCESSORS] = {0};
    for (int p = 0; p < MAX_PROCESSORS; p++)
        claims_on_core[topology->core[p]] += topology->ranks[p];
    double processors = 0;
    double cores = 0;
    for (int p = 0; p < MAX_PROCESSORS; p++)
        if (topology->is_allowed[p]) {
            processors += 1.0 / topology->ranks[p];
            cores += 1.0 / claims_on_core[topology->core[p]];
        }
    return (RankShare){whole_part(processors), whole_part(cores)};
}
