/* PANEL doubles: one register with AVX512, and two quads without. */
#ifdef AVX512

typedef __m512d wide;

INLINE wide load_wide(const double *p) { return _mm512_loadu_pd(p); }
INLINE void store_wide(double *p, wide a) { _mm512_storeu_pd(p, a); }
INLINE wide all_wide(double a) { return _mm512_set1_pd(a); }
INLINE wide add_wide(wide a, wide b) { return _mm512_add_pd(a, b); }
INLINE wide mul_wide(wide a, wide b) { return _mm512_mul_pd(a, b); }
INLINE wide over_wide(wide a, wide b) { return _mm512_div_pd(a, b); }
INLINE quad low(wide a) { return _mm512_castpd512_pd256(a); }
INLINE quad high(wide a) { return _mm512_extractf64x4_pd(a, 1); }
INLINE wide join(quad a, quad b) { return _mm512_insertf64x4(_mm512_castpd256_pd512(a), b, 1); }

#else

typedef struct { quad low, high; } wide;

INLINE quad low(wide a) { return a.low; }
INLINE quad high(wide a) { return a.high; }
INLINE wide join(quad a, quad b) { wide r; r.low = a, r.high = b; return r; }
INLINE wide load_wide(const double *p) { return join(load(p), load(p + 4)); }
INLINE void store_wide(double *p, wide a) { store(p, a.low), store(p + 4, a.high); }
INLINE wide all_wide(double a) { return join(all(a), all(a)); }
INLINE wide add_wide(wide a, wide b) { return join(add(a.low, b.low), add(a.high, b.high)); }
INLINE wide mul_wide(wide a, wide b) { return join(mul(a.low, b.low), mul(a.high, b.high)); }
INLINE wide over_wide(wide a, wide b) { return join(over(a.low, b.low), over(a.high, b.high)); }

#endif

#define BY_HALVES(function, a) join(function(low(a)), function(high(a)))
