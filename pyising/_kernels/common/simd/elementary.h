/* The exponential and the logarithm, on the types of lanes.h. */

/* exp(t) for t <= 700, to a relative 1e-15. */
INLINE quad exponential(quad t) {
    const quad shifter = all(6755399441055744.0 + 1023); /* rounds, and adds the exponent's bias */
    t = larger(t, all(-700));
    quad shifted = mad(t, all(1.4426950408889634), shifter), k = sub(shifted, shifter);
    quad r = mad(k, all(-1.9082149292705877e-10), mad(k, all(-0.6931471803691238), t));
    quad square = mul(r, r), even = all(1.0 / 479001600), odd = all(1.0 / 39916800);
    even = mad(even, square, all(1.0 / 3628800)), odd = mad(odd, square, all(1.0 / 362880));
    even = mad(even, square, all(1.0 / 40320)), odd = mad(odd, square, all(1.0 / 5040));
    even = mad(even, square, all(1.0 / 720)), odd = mad(odd, square, all(1.0 / 120));
    even = mad(even, square, all(1.0 / 24)), odd = mad(odd, square, all(1.0 / 6));
    even = mad(even, square, all(0.5)), odd = mad(odd, square, all(1));
    return mul(mad(odd, r, mad(even, square, all(1))), low_bits_as_exponent(shifted));
}

/* log(1 + e) for e in [0, 1], as 2 atanh(s), with 1 + e halved above the root of 2. */
INLINE quad log_one_plus(quad e) {
    quad halved = if_negative(sub(all(0.41421356237309503), e), all(1), all(0));
    quad s = over(sub(e, halved), add(add(e, all(2)), halved));
    quad s2 = mul(s, s), s4 = mul(s2, s2), even = all(2.0 / 17), odd = all(2.0 / 19);
    even = mad(even, s4, all(2.0 / 13)), odd = mad(odd, s4, all(2.0 / 15));
    even = mad(even, s4, all(2.0 / 9)), odd = mad(odd, s4, all(2.0 / 11));
    even = mad(even, s4, all(2.0 / 5)), odd = mad(odd, s4, all(2.0 / 7));
    even = mad(even, s4, all(2)), odd = mad(odd, s4, all(2.0 / 3));
    return mad(s, mad(odd, s2, even), mul(halved, all(0.6931471805599453)));
}

/* log(x) for x >= 1. */
INLINE quad logarithm(quad x) {
    quad exponent = sub(exponent_as_low_bits(x), all(4503599627370496.0 + 1023));
    return mad(exponent, all(0.6931471805599453), log_one_plus(sub(mantissa(x), all(1))));
}
