/* The types of lanes.h for any processor. GCC and Clang hold them in 16-byte vectors, which are
   NEON on ARM and SSE2 on x86. For other compilers each part is a single number. */
#if defined(__GNUC__) && !defined(PYISING_PLAIN_C)
#define PART __attribute__((vector_size(16)))
#define MASK(comparison) ((bits_part)(comparison))
#else
#define PART
#define MASK(comparison) (0 - (bits_part)(comparison))
#endif

typedef double double_part PART;
typedef uint64_t bits_part PART;
typedef float float_part PART;
typedef int32_t whole_part PART;

enum { PARTS = 32 / sizeof(double_part), PARTS8 = 32 / sizeof(float_part) };

typedef struct { double_part v[PARTS]; } quad;
typedef struct { float_part v[PARTS8]; } octet;
typedef struct { whole_part v[PARTS8]; } whole;

#define EACH(type, parts, expression) \
    type r; UNROLL for (int i = 0; i < parts; i++) r.v[i] = (expression); return r;
/* Part by part, since compilers keep a structure that is copied whole out of their registers. */
#define COPY(parts, size, to, from) \
    UNROLL for (int i = 0; i < parts; i++) memcpy(to, from, size);
#define LOAD(type, parts, p) \
    type r; COPY(parts, 32 / parts, &r.v[i], (const char *)(p) + 32 / parts * i) return r;
#define STORE(parts, p, a) COPY(parts, 32 / parts, (char *)(p) + 32 / parts * i, &(a).v[i])

INLINE bits_part as_bits(double_part a) { bits_part r; memcpy(&r, &a, sizeof r); return r; }
INLINE double_part as_double(bits_part a) { double_part r; memcpy(&r, &a, sizeof r); return r; }
INLINE double_part either(bits_part mask, double_part a, double_part b) {
    return as_double((mask & as_bits(a)) | (~mask & as_bits(b)));
}

INLINE quad load(const double *p) { LOAD(quad, PARTS, p) }
INLINE void store(double *p, quad a) { STORE(PARTS, p, a) }
INLINE quad all(double a) { double_part zero = {0}; EACH(quad, PARTS, a - zero) }
INLINE quad add(quad a, quad b) { EACH(quad, PARTS, a.v[i] + b.v[i]) }
INLINE quad sub(quad a, quad b) { EACH(quad, PARTS, a.v[i] - b.v[i]) }
INLINE quad mul(quad a, quad b) { EACH(quad, PARTS, a.v[i] * b.v[i]) }
INLINE quad over(quad a, quad b) { EACH(quad, PARTS, a.v[i] / b.v[i]) }
INLINE quad mad(quad a, quad b, quad c) { EACH(quad, PARTS, a.v[i] * b.v[i] + c.v[i]) }
INLINE quad larger(quad a, quad b) {
    EACH(quad, PARTS, either(MASK(a.v[i] > b.v[i]), a.v[i], b.v[i]))
}
INLINE quad if_negative(quad test, quad a, quad b) {
    EACH(quad, PARTS, either(MASK(test.v[i] < 0), a.v[i], b.v[i]))
}
INLINE quad root(quad a) {
    double x[4];
    store(x, a);
    for (int i = 0; i < 4; i++) x[i] = sqrt(x[i]);
    return load(x);
}
/* The bytes are 0 or 1, so looking them up beats converting them. */
INLINE quad load_bytes(const uint8_t *p) {
#define ENDING(c, d) {0, 0, c, d}, {1, 0, c, d}, {0, 1, c, d}, {1, 1, c, d}
    static const double quads[16][4] = {ENDING(0, 0), ENDING(1, 0), ENDING(0, 1), ENDING(1, 1)};
    uint32_t four = p[0] | (uint32_t)p[1] << 8 | (uint32_t)p[2] << 16 | (uint32_t)p[3] << 24;
    return load(quads[four * 0x10204080u >> 28]);
}
INLINE quad low_bits_as_exponent(quad a) { EACH(quad, PARTS, as_double(as_bits(a.v[i]) << 52)) }
INLINE quad exponent_as_low_bits(quad a) {
    EACH(quad, PARTS, as_double(as_bits(a.v[i]) >> 52 | 0x4330000000000000u))
}
INLINE quad mantissa(quad a) {
    EACH(quad, PARTS, as_double((as_bits(a.v[i]) & 0x000FFFFFFFFFFFFFu) | 0x3FF0000000000000u))
}
INLINE double total(quad a) {
    double x[4];
    store(x, a);
    return (x[0] + x[2]) + (x[1] + x[3]);
}
INLINE quad load_floats(const float *p) {
    double x[4];
    for (int i = 0; i < 4; i++) x[i] = p[i];
    return load(x);
}
INLINE void store_floats(float *p, quad a) {
    double x[4];
    store(x, a);
    for (int i = 0; i < 4; i++) p[i] = (float)x[i];
}

INLINE octet load8(const float *p) { LOAD(octet, PARTS8, p) }
INLINE void store8(float *p, octet a) { STORE(PARTS8, p, a) }
INLINE octet all8(float a) { float_part zero = {0}; EACH(octet, PARTS8, a - zero) }
INLINE octet add8(octet a, octet b) { EACH(octet, PARTS8, a.v[i] + b.v[i]) }
INLINE octet mul8(octet a, octet b) { EACH(octet, PARTS8, a.v[i] * b.v[i]) }
INLINE octet mad8(octet a, octet b, octet c) { EACH(octet, PARTS8, a.v[i] * b.v[i] + c.v[i]) }
INLINE octet size8(octet a) {
    float x[8];
    store8(x, a);
    for (int i = 0; i < 8; i++) x[i] = fabsf(x[i]);
    return load8(x);
}
INLINE int above8(octet a, octet b) {
    float x[8], y[8];
    int mask = 0;
    store8(x, a), store8(y, b);
    for (int i = 0; i < 8; i++) mask |= (x[i] > y[i]) << i;
    return mask;
}
INLINE double total8(octet a) {
    float x[8];
    store8(x, a);
    return ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]));
}
INLINE quad totals8(octet a, octet b, octet c, octet d) {
    double x[4] = {total8(a), total8(b), total8(c), total8(d)};
    return load(x);
}

INLINE whole load_whole(const int32_t *p) { LOAD(whole, PARTS8, p) }
INLINE void store_whole(int32_t *p, whole a) { STORE(PARTS8, p, a) }
INLINE whole no_whole(void) { whole_part zero = {0}; EACH(whole, PARTS8, zero) }
INLINE whole add_whole(whole a, whole b) { EACH(whole, PARTS8, a.v[i] + b.v[i]) }
INLINE whole truncated(octet a) {
    float x[8];
    int32_t y[8];
    store8(x, a);
    for (int i = 0; i < 8; i++) y[i] = (int32_t)x[i];
    return load_whole(y);
}
