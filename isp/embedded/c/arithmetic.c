/* Division, logarithms and roots. */
#include "internal.h"

int64_t isp_share(int64_t total, int64_t count)
{
    count = larger(count, 1);
    total += count >> 1;
    if ((uint64_t)(total | count) >> 32 == 0) /* Small processors divide 32 bits in hardware. */
        return (uint32_t)total / (uint32_t)count;
    return total >= 0 ? total / count : -((count - 1 - total) / count);
}

/* The place of the leading one of a positive value. */
static int octave_of(int64_t value)
{
    int octave = value >> 32 ? 32 : 0;
    uint32_t word = (uint32_t)(value >> octave);
    for (int step = 16; step > 0; step /= 2) {
        if (word >> step) {
            word >>= step;
            octave += step;
        }
    }
    return octave;
}

int64_t isp_log2(int64_t number)
{
    number = larger(number, 1);
    int octave = octave_of(number);
    int32_t mantissa = (int32_t)((number << (62 - octave)) >> 38);
    const int32_t *segment = &isp_camera.log2[(mantissa >> 16) & 255];
    int64_t fraction = segment[0] + (((int64_t)(segment[1] - segment[0]) * (mantissa & 65535)) >> 16);
    return (octave - 16) * ONE + ((fraction + 128) >> 8);
}

int64_t isp_exp2(int64_t number)
{
    int octave = (int)clamp(number >> 16, -18, 20);
    const int32_t *segment = &isp_camera.exp2[(number >> 8) & 255];
    int64_t mantissa = segment[0] + (((segment[1] - segment[0]) * (int32_t)(number & 255)) >> 8);
    return ((mantissa << (octave + 18)) + (INT64_C(1) << 25)) >> 26;
}

int64_t isp_sqrt(int64_t number)
{
    return isp_exp2(isp_share(isp_log2(number), 2));
}

int64_t isp_whole_sqrt(int64_t value)
{
    int64_t root = 0;
    for (int64_t bit = INT64_C(1) << (octave_of(larger(value, 1)) & ~1); bit > 0; bit >>= 2) {
        int64_t trial = root + bit;
        root >>= 1;
        if (value >= trial) {
            value -= trial;
            root += bit;
        }
    }
    return root;
}

void isp_proportions(int32_t *values, int count)
{
    int64_t sum = 0;
    for (int i = 0; i < count; i++)
        sum += values[i];
    for (int i = 0; i < count; i++)
        values[i] = (int32_t)divide(values[i], sum);
}
