/* The types of lanes.h in AVX2. */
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
INLINE quad exponent_as_low_bits(quad a) {
    __m256i exponent = _mm256_srli_epi64(_mm256_castpd_si256(a), 52);
    return _mm256_or_pd(_mm256_castsi256_pd(exponent), all(4503599627370496.0));
}
INLINE quad mantissa(quad a) {
    return _mm256_or_pd(_mm256_andnot_pd(all(-INFINITY), a), all(1));
}
INLINE double total(quad a) {
    __m128d pair = _mm_add_pd(_mm256_castpd256_pd128(a), _mm256_extractf128_pd(a, 1));
    return _mm_cvtsd_f64(_mm_add_sd(pair, _mm_unpackhi_pd(pair, pair)));
}
INLINE quad load_floats(const float *p) { return _mm256_cvtps_pd(_mm_loadu_ps(p)); }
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

typedef __m256i whole;

INLINE whole load_whole(const int32_t *p) { return _mm256_loadu_si256((const __m256i *)p); }
INLINE void store_whole(int32_t *p, whole a) { _mm256_storeu_si256((__m256i *)p, a); }
INLINE whole no_whole(void) { return _mm256_setzero_si256(); }
INLINE whole add_whole(whole a, whole b) { return _mm256_add_epi32(a, b); }
INLINE whole truncated(octet a) { return _mm256_cvttps_epi32(a); }
