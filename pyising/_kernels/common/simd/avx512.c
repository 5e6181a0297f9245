/* The AVX2 loops, with a panel in one register. Their results are the same. */
#include "processor.h"

#ifdef BUILDS_AVX512

#define AVX2
#define AVX512
#define TARGET AVX512_TARGET
#include "lanes.h"
#include "body.h"

const Loops *avx512_loops(void) { return has_avx512() ? &table : NULL; }

#else

const Loops *avx512_loops(void) { return NULL; }

#endif
