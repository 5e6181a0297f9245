/* The AVX2 loops, with a panel in one register. The others gain nothing from AVX-512, which slows
   the clock of some processors. */
#include "processor.h"

#ifdef BUILDS_AVX512

#define AVX2
#define AVX512
#define TARGET AVX512_TARGET
#include "lanes.h"
#include "elementary.h"
#include "panel_body.h"

const Loops *avx512_loops(void) {
    static Loops table;
    if (!has_avx512()) return NULL;
    if (!table.panel_sums) {
        table = *avx2_loops();
        table.panel_sums = panel_sums, table.panel_gram = panel_gram;
    }
    return &table;
}

#else

const Loops *avx512_loops(void) { return NULL; }

#endif
