#include "base/isa.h"

const char *isa_name(Isa isa) {
    static const char *const names[ISA_COUNT] = {"baseline", "avx2", "avx512"};
    return names[isa];
}

bool isa_available(Isa isa) {
#ifdef WIDEST_ISA
    if (isa > WIDEST_ISA)
        return false;
#endif
#ifdef __x86_64__
    if (isa == ISA_AVX2)
        return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (isa == ISA_AVX512)
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
               __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
#endif
    return isa == ISA_BASELINE;
}

Isa isa_best(void) {
    Isa isa = ISA_COUNT - 1;
    while (!isa_available(isa))
        isa--;
    return isa;
}
