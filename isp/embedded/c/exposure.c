/* Automatic exposure, from the histogram and the meter. */
#include "internal.h"

#define NEAR_WHITE 58982 /* 0.9 */
#define MOST_GAIN 16

enum { HIGHLIGHT, FOR_MEAN, FOR_HIGHLIGHTS, GAIN, READINGS };

/* The level that 1% of the points exceed. Those of a bin are taken to be spread evenly over it. */
static int64_t highlight(const uint16_t *histogram, int64_t points)
{
    int64_t width = 65536 / ISP_HISTOGRAM_BINS, rank = (points - 1) * 99 / 100;
    int bin = 0;
    while (rank >= histogram[bin])
        rank -= histogram[bin++];
    return bin * width + (2 * rank + 1) * width / (2 * histogram[bin]);
}

static void read_meter(const struct isp_statistics *statistics, int64_t reading[READINGS])
{
    int64_t count = 0, green = 0;
    int32_t points = 0;
    for (int zone = 0; zone < ISP_METER_ZONES; zone++) {
        count += statistics->meter_counts[zone];
        green += (int64_t)statistics->meter[zone] * statistics->meter_counts[zone];
    }
    for (int bin = 0; bin < ISP_HISTOGRAM_BINS; bin++)
        points += statistics->histogram[bin];
    if (count == 0 || points == 0) {
        reading[HIGHLIGHT] = 0;
        reading[FOR_MEAN] = reading[FOR_HIGHLIGHTS] = reading[GAIN] = ONE;
        return;
    }
    reading[HIGHLIGHT] = highlight(statistics->histogram, points);
    reading[FOR_MEAN] = divide(MIDDLE_GRAY * count, larger(green << (16 - ISP_METER_BITS), count));
    reading[FOR_HIGHLIGHTS] = divide(NEAR_WHITE, reading[HIGHLIGHT]);
    /* A bright scene may pass middle grey, and a dark one may lose highlights, so the two meet part way. */
    int64_t halfway = isp_whole_sqrt(reading[FOR_MEAN] * reading[FOR_HIGHLIGHTS]);
    reading[GAIN] = isp_whole_sqrt(halfway * smaller(reading[FOR_MEAN], reading[FOR_HIGHLIGHTS]));
}

int32_t isp_auto_exposure(struct isp_state *state, const struct isp_statistics *statistics, int32_t least,
                          struct isp_steps *steps)
{
    read_meter(statistics, steps->meter);
    steps->meter_count = READINGS;
    int64_t most = smaller((int64_t)MOST_GAIN * least, INT32_MAX);
    int32_t target = (int32_t)clamp(steps->meter[GAIN], least, most);
    if (state->frame == 0)
        return state->next_exposure = target;
    int32_t applied = state->next_exposure;
    state->next_exposure = isp_smooth(state->frame, applied, target, ISP_ONE);
    return applied;
}
