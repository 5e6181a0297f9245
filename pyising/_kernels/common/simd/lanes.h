/* Four doubles (quad) and eight floats (octet), with the few operations that the loops need. */
#include <math.h>
#include <string.h>

#include "loops.h"

#if defined(__GNUC__)
#define UNROLL _Pragma("GCC unroll 16")
#else
#define UNROLL
#endif
#define INLINE static inline TARGET
#define FUNCTION static TARGET

#ifdef AVX2

#include <immintrin.h>

typedef __m256d quad;
typedef __m256 octet;

INLINE quad load(const double *p) { return _mm256_loadu_pd(p); }
INLINE void store(double *p, quad a) { _mm256_storeu_pd(p, a); }
INLINE quad all(double a) { return _mm256_set1_pd(a); }
INLINE quad add(quad a, quad b) { return _mm256_add_pd(a, b); }
INLINE quad sub(quad a, quad b) { return _mm256_sub_pd(a, b); }
INLINE quad mul(quad a, quad b) { return _mm256_mul_pd(a, b); }
INLINE quad over(quad a, quad b) { return _mm256_div_pd(a, b); }
INLINE quad mad(quad a, quad b, quad c) { return _mm256_fmadd_pd(a, b, c); }
INLINE quad larger(quad a, quad b) { return _mm256_max_pd(a, b); }
INLINE quad root(quad a) { return _mm256_sqrt_pd(a); }
INLINE quad if_negative(quad test, quad a, quad b) { return _mm256_blendv_pd(b, a, test); }
INLINE quad load_bytes(const uint8_t *p) {
    int32_t four;
    memcpy(&four, p, 4);
    return _mm256_cvtepi32_pd(_mm_cvtepu8_epi32(_mm_cvtsi32_si128(four)));
}
INLINE quad low_bits_as_exponent(quad a) {
    return _mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(a), 52));
}
INLINE double total(quad a) {
    __m128d pair = _mm_add_pd(_mm256_castpd256_pd128(a), _mm256_extractf128_pd(a, 1));
    return _mm_cvtsd_f64(_mm_add_sd(pair, _mm_unpackhi_pd(pair, pair)));
}
INLINE void store_floats(float *p, quad a) { _mm_storeu_ps(p, _mm256_cvtpd_ps(a)); }

INLINE octet load8(const float *p) { return _mm256_loadu_ps(p); }
INLINE void store8(float *p, octet a) { _mm256_storeu_ps(p, a); }
INLINE octet all8(float a) { return _mm256_set1_ps(a); }
INLINE octet add8(octet a, octet b) { return _mm256_add_ps(a, b); }
INLINE octet mul8(octet a, octet b) { return _mm256_mul_ps(a, b); }
INLINE octet mad8(octet a, octet b, octet c) { return _mm256_fmadd_ps(a, b, c); }
INLINE octet size8(octet a) { return _mm256_andnot_ps(_mm256_set1_ps(-0.0f), a); }
INLINE int above8(octet a, octet b) { return _mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_GT_OQ)); }
INLINE quad totals8(octet a, octet b, octet c, octet d) {
    octet sums = _mm256_hadd_ps(_mm256_hadd_ps(a, b), _mm256_hadd_ps(c, d));
    return _mm256_cvtps_pd(
        _mm_add_ps(_mm256_castps256_ps128(sums), _mm256_extractf128_ps(sums, 1)));
}

#else

#define EACH(type, lanes, expression) \
    type r; for (int i = 0; i < lanes; i++) r.v[i] = (expression); return r;

typedef struct { double v[4]; } quad;
typedef struct { float v[8]; } octet;

INLINE quad load(const double *p) { EACH(quad, 4, p[i]) }
INLINE void store(double *p, quad a) { for (int i = 0; i < 4; i++) p[i] = a.v[i]; }
INLINE quad all(double a) { EACH(quad, 4, a) }
INLINE quad add(quad a, quad b) { EACH(quad, 4, a.v[i] + b.v[i]) }
INLINE quad sub(quad a, quad b) { EACH(quad, 4, a.v[i] - b.v[i]) }
INLINE quad mul(quad a, quad b) { EACH(quad, 4, a.v[i] * b.v[i]) }
INLINE quad over(quad a, quad b) { EACH(quad, 4, a.v[i] / b.v[i]) }
INLINE quad mad(quad a, quad b, quad c) { EACH(quad, 4, a.v[i] * b.v[i] + c.v[i]) }
INLINE quad larger(quad a, quad b) { EACH(quad, 4, a.v[i] > b.v[i] ? a.v[i] : b.v[i]) }
INLINE quad root(quad a) { EACH(quad, 4, sqrt(a.v[i])) }
INLINE quad if_negative(quad test, quad a, quad b) {
    EACH(quad, 4, test.v[i] < 0 ? a.v[i] : b.v[i])
}
INLINE quad load_bytes(const uint8_t *p) { EACH(quad, 4, p[i]) }
INLINE quad low_bits_as_exponent(quad a) {
    uint64_t bits[4];
    memcpy(bits, a.v, sizeof bits);
    for (int i = 0; i < 4; i++) bits[i] <<= 52;
    memcpy(a.v, bits, sizeof bits);
    return a;
}
INLINE double total(quad a) { return (a.v[0] + a.v[2]) + (a.v[1] + a.v[3]); }
INLINE void store_floats(float *p, quad a) { for (int i = 0; i < 4; i++) p[i] = (float)a.v[i]; }

INLINE octet load8(const float *p) { EACH(octet, 8, p[i]) }
INLINE void store8(float *p, octet a) { for (int i = 0; i < 8; i++) p[i] = a.v[i]; }
INLINE octet all8(float a) { EACH(octet, 8, a) }
INLINE octet add8(octet a, octet b) { EACH(octet, 8, a.v[i] + b.v[i]) }
INLINE octet mul8(octet a, octet b) { EACH(octet, 8, a.v[i] * b.v[i]) }
INLINE octet mad8(octet a, octet b, octet c) { EACH(octet, 8, a.v[i] * b.v[i] + c.v[i]) }
INLINE octet size8(octet a) { EACH(octet, 8, fabsf(a.v[i])) }
INLINE int above8(octet a, octet b) {
    int mask = 0;
    for (int i = 0; i < 8; i++) mask |= (a.v[i] > b.v[i]) << i;
    return mask;
}
INLINE quad totals8(octet a, octet b, octet c, octet d) {
    quad r = all(0);
    for (int i = 0; i < 8; i++) {
        r.v[0] += a.v[i];
        r.v[1] += b.v[i];
        r.v[2] += c.v[i];
        r.v[3] += d.v[i];
    }
    return r;
}

#endif
