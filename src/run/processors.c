#include "run/processors.h"

#include "base/memory.h"
#include "base/threads.h"

#include <hwloc.h>

#ifdef _OPENMP
#include <omp.h>
#endif

// Under OMP_PROC_BIND the calling thread is already bound to one of OpenMP's places, so its
// affinity mask lacks the others.
static void allow_openmp_places(hwloc_cpuset_t allowed) {
#ifdef _OPENMP
    int numbers[MAX_PROCESSORS];
    const int places = omp_get_proc_bind() == omp_proc_bind_false ? 0 : omp_get_num_places();
    for (int place = 0; place < places; place++) {
        const int count = omp_get_place_num_procs(place);
        if (count > MAX_PROCESSORS)
            continue;
        omp_get_place_proc_ids(place, numbers);
        for (int i = 0; i < count; i++)
            hwloc_bitmap_set(allowed, (unsigned)numbers[i]);
    }
#else
    (void)allowed;
#endif
}

// The machine includes processors outside this rank's control group, as another rank's may have
// them.
static bool read_machine(hwloc_topology_t machine, hwloc_cpuset_t allowed, Topology *topology) {
    hwloc_topology_set_flags(machine, HWLOC_TOPOLOGY_FLAG_INCLUDE_DISALLOWED);
    if (!allowed || hwloc_topology_load(machine) != 0)
        return false;
    // Where there are no affinity masks, as on macOS, a rank may run on any processor.
    if (hwloc_get_cpubind(machine, allowed, HWLOC_CPUBIND_THREAD) != 0)
        hwloc_bitmap_copy(allowed, hwloc_topology_get_allowed_cpuset(machine));
    allow_openmp_places(allowed);
    for (int p = 0; p < MAX_PROCESSORS; p++) {
        hwloc_obj_t processor = hwloc_get_pu_obj_by_os_index(machine, (unsigned)p);
        hwloc_obj_t core =
            processor ? hwloc_get_ancestor_obj_by_type(machine, HWLOC_OBJ_CORE, processor) : NULL;
        topology->core[p] = core ? hwloc_bitmap_first(core->cpuset) : p;
        topology->is_allowed[p] = hwloc_bitmap_isset(allowed, (unsigned)p);
    }
    return true;
}

void topology_read(Comm node, Topology *topology) {
    hwloc_topology_t machine = NULL;
    hwloc_cpuset_t allowed = hwloc_bitmap_alloc();
    const bool is_known =
        hwloc_topology_init(&machine) == 0 && read_machine(machine, allowed, topology);
    if (machine)
        hwloc_topology_destroy(machine);
    hwloc_bitmap_free(allowed);
    for (int p = 0; p < MAX_PROCESSORS; p++) {
        if (!is_known) { // each processor then counts as a core of its own
            topology->is_allowed[p] = p < threads_processors();
            topology->core[p] = p;
        }
        topology->ranks[p] = topology->is_allowed[p];
    }
    sum_over_ranks(node, topology->ranks, MAX_PROCESSORS);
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
