/* Which vector instructions this compiler can build, and whether the processor has them. */
#include "loops.h"

#if defined(PYISING_PLAIN_C)

#elif defined(__GNUC__) && defined(__x86_64__)

#define BUILDS_AVX2
#define BUILDS_AVX512
#define AVX2_TARGET __attribute__((target("avx2,fma")))
#define AVX512_TARGET __attribute__((target("avx2,fma,avx512f")))

static inline int has_avx2(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
static inline int has_avx512(void) { return has_avx2() && __builtin_cpu_supports("avx512f"); }

#elif defined(_MSC_VER) && defined(_M_X64) && !defined(_M_ARM64EC) && !defined(__clang__)

#include <intrin.h>

/* MSVC compiles any intrinsic without being told to. */
#define BUILDS_AVX2
#define AVX2_TARGET

static __inline int has_avx2(void) {
    int registers[4], needed = 1 << 12 | 1 << 27 | 1 << 28; /* FMA, OSXSAVE and AVX */
    __cpuid(registers, 0);
    if (registers[0] < 7) return 0;
    __cpuid(registers, 1);
    if ((registers[2] & needed) != needed || (_xgetbv(0) & 6) != 6) return 0;
    __cpuidex(registers, 7, 0);
    return registers[1] >> 5 & 1;
}

#endif
