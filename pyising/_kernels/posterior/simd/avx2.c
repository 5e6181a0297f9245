/* The posterior's loops in AVX2, used only once the processor has said that it has it. */
#include "loops.h"

#if defined(__GNUC__) && defined(__x86_64__)
#define AVX2
#define TARGET __attribute__((target("avx2,fma")))
#include "body.h"
#define ROUTINES (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? &routines : NULL)
#else
#define ROUTINES NULL
#endif

const Routines *avx2_routines(void) { return ROUTINES; }
