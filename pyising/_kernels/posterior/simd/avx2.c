/* The posterior's loops in AVX2, used only once the processor has said that it has it. */
#include "common/simd/processor.h"
#include "loops.h"

#ifdef BUILDS_AVX2
#define AVX2
#define TARGET AVX2_TARGET
#include "body.h"
#define ROUTINES (has_avx2() ? &routines : NULL)
#else
#define ROUTINES NULL
#endif

const Routines *avx2_routines(void) { return ROUTINES; }
