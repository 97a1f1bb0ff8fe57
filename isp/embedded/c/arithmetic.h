/* Numbers with 16 fraction bits, in 64-bit words. Everything rounds half up. */
#ifndef ISP_ARITHMETIC_H
#define ISP_ARITHMETIC_H

#include <stdint.h>

#define ONE INT64_C(65536)
#define THOUSANDTHS(count) (((count) * ONE + 500) / 1000)

/* C leaves the shift of a negative value to the compiler. This fails to compile unless it rounds down. */
typedef char isp_needs_arithmetic_shifts[(INT64_C(-3) >> 1) == -2 ? 1 : -1];

/* A total over a whole count, which is taken as at least 1. */
int64_t isp_share(int64_t total, int64_t count);
/* The argument is taken as at least the smallest positive number. */
int64_t isp_log2(int64_t number);
int64_t isp_exp2(int64_t number);
int64_t isp_sqrt(int64_t number);
/* The exact root of a whole number, rounded down. */
int64_t isp_whole_sqrt(int64_t value);
/* Scale values to sum to one. */
void isp_proportions(int32_t *values, int count);

static inline int64_t smaller(int64_t a, int64_t b) { return a < b ? a : b; }
static inline int64_t larger(int64_t a, int64_t b) { return a > b ? a : b; }
static inline int64_t magnitude(int64_t a) { return a < 0 ? -a : a; }
static inline int64_t clamp(int64_t a, int64_t low, int64_t high) { return smaller(larger(a, low), high); }

/* A product of two numbers, or a sum of such products, as a number. */
static inline int64_t rescale(int64_t products) { return (products + ONE / 2) >> 16; }
static inline int64_t multiply(int64_t a, int64_t b) { return rescale(a * b); }
/* The ratio of two values of one scale, as a number. */
static inline int64_t divide(int64_t a, int64_t b) { return isp_share(a * ONE, b); }
/* A stored code as a number. */
static inline int64_t widen(int64_t code, int fraction_bits) { return code * (ONE >> fraction_bits); }

#endif
