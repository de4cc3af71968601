#include "run/resources.h"

#include "base/memory.h"
#include "base/ranks.h"
#include "base/threads.h"
#include "files/files.h"
#include "run/processors.h"

#include <dlfcn.h>
#include <math.h>
#include <string.h>
#include <sys/resource.h>

enum { LONGEST_REPORT = 1 << 16 };

#ifdef __ELF__ // the linker of macOS refuses a weak symbol that no library defines
extern void openblas_set_num_threads(int count) __attribute__((weak));
#endif

// The number after `label` in a file of /proc or /sys. Infinite, for no limit, if the file or the
// number is missing, as on systems other than Linux.
static double number_in(const char *path, const char *label) {
    Text report = {0};
    file_read(path, LONGEST_REPORT, &report, &(Error){0});
    const char *start = strstr(text_string(&report), label);
    char *end = NULL;
    const double number = start ? strtod(start + strlen(label), &end) : 0;
    const bool found = start && end != start + strlen(label);
    free(report.data);
    return found ? number : INFINITY;
}

// The lowest limit of this process's control group (cgroup) and its ancestors. `measure` reads the
// limit from one group's folder.
static double tightest_limit(double (*measure)(const char *folder)) {
    Text report = {0};
    file_read("/proc/self/cgroup", LONGEST_REPORT, &report, &(Error){0});
    double least = INFINITY;
    for (char *rest = report.data, *line; (line = strsep(&rest, "\n"));) {
        strsep(&line, ":");
        const char *controller = strsep(&line, ":");
        for (char *end = line ? line + strlen(line) : NULL; end; end = strrchr(line, '/')) {
            *end = '\0';
            least = fmin(least, measure(path_of("/sys/fs/cgroup/%s%s", controller, line).text));
        }
    }
    free(report.data);
    return least;
}

static double memory_limit(const char *folder) {
    return fmin(number_in(path_of("%s/memory.max", folder).text, ""),
                number_in(path_of("%s/memory.limit_in_bytes", folder).text, ""));
}

static double core_quota(const char *folder) {
    const Path path = path_of("%s/cpu.max", folder);
    const double quota = number_in(path.text, "");
    return isfinite(quota) ? ceil(quota / number_in(path.text, " ")) : INFINITY;
}

// A container's quota of processor time may be less than the processors that it can see.
static RankShare own_share(Comm comm) {
    Comm node = comm_of_node(comm);
    Topology topology;
    topology_read(node, &topology);
    const double quota = fmax(1, tightest_limit(core_quota) / rank_count(node));
    comm_release(&node);
    const int most = (int)fmin(threads_processors(), quota);
    const RankShare share = topology_share(&topology);
    return (RankShare){MINIMUM(share.processors, most), MINIMUM(share.cores, most)};
}

// OpenBLAS's threads would compete with ours. Other BLAS libraries lack this function.
static void limit_openblas_to_one_thread(void) {
#ifdef __ELF__
    void (*set_count)(int) = openblas_set_num_threads;
#else
    void (*set_count)(int);
    *(void **)&set_count = dlsym(RTLD_DEFAULT, "openblas_set_num_threads");
#endif
    if (!set_count)
        return;
    // An OpenBLAS that was built with OpenMP also changes OpenMP's count, so that is put back.
    const int count = threads_count();
    set_count(1);
    threads_set_count(count);
}

void resources_choose_threads(Comm comm, Warnings *warnings) {
    limit_openblas_to_one_thread();
    const RankShare share = own_share(comm);
    const int processors = -(int)max_over_ranks(comm, -share.processors); // the fewest
    const char *wish = getenv("OMP_NUM_THREADS");
    if (!wish || !*wish) {
        threads_set_count(share.cores);
    } else if (threads_count() > processors) {
        warnings_add(
            warnings,
            "OMP_NUM_THREADS asks for %d threads, but a rank has %d processor%s of its own, "
            "which will be slow. Unset it, or give each rank more: mpirun --map-by slot:PE=%d "
            "or --bind-to none, or srun --cpus-per-task=%d",
            threads_count(), processors, processors == 1 ? "" : "s", threads_count(),
            threads_count());
    }
}

Phrase byte_count(double bytes) {
    static const char *const units[] = {"kB", "MB", "GB", "TB", "PB"};
    int unit = 0;
    for (bytes /= 1e3; bytes >= 999.5 && unit + 1 < COUNT_OF(units); bytes /= 1e3)
        unit++;
    return phrase("%.3g %s", bytes, units[unit]);
}

bool resources_check_memory(Comm comm, double bytes_on_this_rank, Error *error) {
    Comm node = comm_of_node(comm);
    double needed = bytes_on_this_rank;
    sum_over_ranks(node, &needed, 1);
    comm_release(&node);
    const double available =
        fmin(1024 * number_in("/proc/meminfo", "MemAvailable:"), tightest_limit(memory_limit));
    struct rlimit limit;
    if (needed > available)
        error_set(error,
                  "this needs %s of memory on one node, which has %s; use more nodes, a smaller "
                  "lattice or restart, or fewer methods at a time",
                  byte_count(needed).text, byte_count(available).text);
    else if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY &&
             bytes_on_this_rank > (double)limit.rlim_cur)
        error_set(error, "this needs %s of memory on one rank, but ulimit -v allows %s",
                  byte_count(bytes_on_this_rank).text, byte_count((double)limit.rlim_cur).text);
    return all_succeeded(comm, error);
}
