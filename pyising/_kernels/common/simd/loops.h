/* The innermost loops of the logistic kernel, as a table of functions chosen at run time.
   Arrays over patterns are padded to a multiple of 8, with zero counts. */
#ifndef PYISING_LOOPS_H
#define PYISING_LOOPS_H

#include <stddef.h>
#include <stdint.h>

enum { LANES = 16, GRAM_BLOCK = 256 };

/* The column (x - offset) z, where z may be NULL for 1. */
typedef struct { const uint8_t *x; const double *z; } Feature;

/* One node's logistic regression on `size` weighted patterns. */
typedef struct {
    int size, width;
    double offset;
    Feature *features;
    double *count, *ones, *prob;
} Regression;

/* One residual column: row i has values[cell[i]], or values[i] when cell is NULL. */
typedef struct { const uint16_t *cell; const float *values; } Lane;

typedef struct {
    /* The loss. Fills prob, and the gradient of the slopes and of the intercept. */
    double (*evaluate)(const Regression *, double intercept, const double *slopes,
                       double *gradient, double *intercept_gradient);
    /* The Hessian of the slopes with the intercept eliminated, and the centres that eliminate it.
       Returns the intercept's curvature. An infinite `ridge` on it means no intercept. */
    double (*gram)(const Regression *, double ridge, double *centre, double *hessian, int stride,
                   float *scratch);
    /* Weighted sums of the change in prob, and of its square. */
    void (*drift)(const Regression *, const double *reference, double *sum, double *squares);
    void (*axpy)(int size, double a, const double *x, double *y);
    /* out[column][lane] = the weighted sum of a lane over the rows where a column is 1. */
    void (*product)(const Lane *, int lanes, const float *weights, const uint64_t *words,
                    int chunks, int columns, float *partial, double *out);
    /* Lists the k with |gradient| + margin + drift spread + shift mean > lam bar. */
    int (*exceeding)(int size, const float *gradient, const float *bar, const float *spread,
                     const float *mean, float lam, float margin, float drift, float shift,
                     int *found);
} Loops;

const Loops *portable_loops(void);
/* NULL where the compiler or the processor lacks it. */
const Loops *avx2_loops(void);

#if defined(__GNUC__)
#define lowest_bit(word) __builtin_ctzll(word)
#else
#include <intrin.h>
static __inline int lowest_bit(uint64_t word) {
    unsigned long index;
    _BitScanForward64(&index, word);
    return (int)index;
}
#endif

#endif
