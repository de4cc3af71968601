#include "api/startup.h"

#include "base/memory.h"
#include "base/text.h"

#include <string.h>
#include <unistd.h>

extern char **environ; // NOLINT(readability-redundant-declaration)

// With these, Open MPI starts no daemon, makes no folder and looks for no network.
static char *const alone[] = {"OMPI_MCA_ess_singleton_isolated=1",
                              "OMPI_MCA_orte_create_session_dirs=0", "OMPI_MCA_pml=ob1",
                              "OMPI_MCA_btl=self", "OMPI_MCA_osc=^ucx"};

// What a launcher or a queue has left in the environment would make MPI look for other ranks.
static bool is_from_launcher(const char *variable) {
    static const char *const prefixes[] = {"OMPI_", "PMI_", "PMIX_", "SLURM_"};
    for (int i = 0; i < COUNT_OF(prefixes); i++)
        if (has_prefix(variable, prefixes[i]))
            return true;
    return false;
}

// MPI starts in an environment of its own, and the caller's is put back afterwards. Otherwise the
// variables that MPI sets would break an mpirun that the caller starts later.
void start_mpi_once(void) {
    int has_started;
    MPI_Initialized(&has_started);
    if (has_started)
        return;
    size_t count = 0;
    while (environ && environ[count])
        count++;
    // Both lists stay allocated, since other threads may be reading either.
    char **callers = allocate(2 * (count + 1) + COUNT_OF(alone), sizeof *callers, &(Error){0});
    if (!callers)
        return;
    char **own = callers + count + 1;
    memcpy(own, alone, sizeof alone);
    for (size_t i = 0, kept = COUNT_OF(alone); i < count; i++) {
        callers[i] = environ[i];
        if (!is_from_launcher(environ[i]))
            own[kept++] = environ[i];
    }
    environ = own;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_MULTIPLE, &(int){0});
    environ = callers;
}
