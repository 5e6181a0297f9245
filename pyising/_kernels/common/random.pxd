# SplitMix64 (Steele, Lea and Flood). Callers take its seed from a NumPy generator.

from libc.stdint cimport uint64_t


cdef inline uint64_t random_bits(uint64_t* state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = state[0]
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline double unit_interval(uint64_t bits) noexcept nogil:
    return <long long>(bits >> 11) * (1.0 / 9007199254740992.0)


cdef inline double uniform(uint64_t* state) noexcept nogil:
    """A draw from [0, 1)."""
    return unit_interval(random_bits(state))
