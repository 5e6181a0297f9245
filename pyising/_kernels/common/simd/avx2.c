/* The loops in AVX2. Only these functions use it, and only once the processor has said it can. */
#include "loops.h"

#if defined(__GNUC__) && defined(__x86_64__)

#define AVX2
#define TARGET __attribute__((target("avx2,fma")))
#include "lanes.h"
#include "body.h"

const Loops *avx2_loops(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? &table : NULL;
}

#else

const Loops *avx2_loops(void) { return NULL; }

#endif
