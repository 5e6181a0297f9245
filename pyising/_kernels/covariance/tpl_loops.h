/* The O(n) loops of tpl.pyx. u and v are two standardised columns and rho their correlation. */
#ifndef PYISING_TPL_LOOPS_H
#define PYISING_TPL_LOOPS_H

#include <stddef.h>
#include <stdlib.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__) \
    && !defined(__SANITIZE_ADDRESS__)
#define TPL_LOOP static __attribute__((target_clones("fma", "default")))
#else
#define TPL_LOOP static
#endif

/* MSVC's OpenMP is version 2.0, which rejects `omp simd`. */
#ifdef __GNUC__
#define TPL_PRAGMA(text) _Pragma(#text)
#else
#define TPL_PRAGMA(text)
#endif

/* What the pair's score on the variance of u adds to a multiple of u's marginal score. */
#define TPL_EXCESS(u, v, rho) ((v) * ((rho) * (v) - 2 * (u)))

/* Sums of: each excess times its marginal score, each excess squared, and the squared
   product of the two regression residuals. */
TPL_LOOP void tpl_moments(const double *u, const double *v, double rho, ptrdiff_t n, double *sums)
{
    double along_u = 0, along_v = 0, square_u = 0, square_v = 0, product = 0;
    TPL_PRAGMA(omp simd reduction(+ : along_u, along_v, square_u, square_v, product))
    for (ptrdiff_t i = 0; i < n; i++) {
        double on_u = TPL_EXCESS(u[i], v[i], rho), on_v = TPL_EXCESS(v[i], u[i], rho);
        double both = (u[i] - rho * v[i]) * (v[i] - rho * u[i]);
        along_u += on_u * (u[i] * u[i] - 1);
        along_v += on_v * (v[i] * v[i] - 1);
        square_u += on_u * on_u;
        square_v += on_v * on_v;
        product += both * both;
    }
    sums[0] = along_u;
    sums[1] = along_v;
    sums[2] = square_u;
    sums[3] = square_v;
    sums[4] = product;
}

/* The inner product of each excess with its variable's running total. */
TPL_LOOP void tpl_overlap(const double *u, const double *v, double rho, ptrdiff_t n,
                          const double *total_u, const double *total_v, double *sums)
{
    double sum_u = 0, sum_v = 0;
    TPL_PRAGMA(omp simd reduction(+ : sum_u, sum_v))
    for (ptrdiff_t i = 0; i < n; i++) {
        sum_u += TPL_EXCESS(u[i], v[i], rho) * total_u[i];
        sum_v += TPL_EXCESS(v[i], u[i], rho) * total_v[i];
    }
    sums[0] = sum_u;
    sums[1] = sum_v;
}

/* Adds step times each excess to its variable's running total. */
TPL_LOOP void tpl_add(const double *u, const double *v, double rho, ptrdiff_t n, double step,
                      double *total_u, double *total_v)
{
    TPL_PRAGMA(omp simd)
    for (ptrdiff_t i = 0; i < n; i++) {
        double on_u = TPL_EXCESS(u[i], v[i], rho), on_v = TPL_EXCESS(v[i], u[i], rho);
        total_u[i] += step * on_u;
        total_v[i] += step * on_v;
    }
}

#endif
