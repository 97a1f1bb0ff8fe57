/* The histogram of log-chroma for one kind of evidence, and its mean. */
#include "internal.h"

#if ISP_HISTOGRAMS

#define FAINTEST (-13 * ONE) /* A colour with a logarithm this low is only rounding. */

/* Share a weight among the four nearest bins, so that the estimate never jumps. */
static void spread(struct isp_chroma chroma, int64_t weight, int64_t counts[ISP_TINTS][ISP_WARMTHS])
{
    int64_t tint = (chroma.u + chroma.v - FIRST_TINT) * TINTS_PER_STOP;
    int64_t warmth = (chroma.u - chroma.v - FIRST_WARMTH) * WARMTHS_PER_STOP;
    int row = (int)(tint >> 16) & (ISP_TINTS - 1), below = (row + 1) % ISP_TINTS;
    int column = (int)(warmth >> 16) & (ISP_WARMTHS - 1), beside = (column + 1) % ISP_WARMTHS;
    int64_t down = tint & (ONE - 1), across = warmth & (ONE - 1);
    int64_t upper = weight * (ONE - down), lower = weight * down;
    counts[row][column] += upper * (ONE - across);
    counts[row][beside] += upper * across;
    counts[below][column] += lower * (ONE - across);
    counts[below][beside] += lower * across;
}

/* Leaves in `counts` the square root of each bin's share. */
void isp_fill_histogram(int channel, struct isp_workspace *work)
{
    int64_t (*counts)[ISP_WARMTHS] = work->scratch.chroma.counts, sum_u = 0, sum_v = 0, total = 0;
    for (int row = 0; row < ISP_TINTS; row++)
        for (int column = 0; column < ISP_WARMTHS; column++)
            counts[row][column] = 0;

    int colors = isp_prepare_evidence(channel, work);
    for (int index = 0; index < colors; index++) {
        struct isp_evidence evidence = isp_evidence_at(channel, index, work);
        if (smaller(evidence.logs[0], smaller(evidence.logs[1], evidence.logs[2])) <= FAINTEST)
            continue;
        struct isp_chroma chroma = isp_common_of_logs(evidence.logs);
        spread(chroma, evidence.weight, counts);
        sum_u += (int64_t)evidence.weight * chroma.u;
        sum_v += (int64_t)evidence.weight * chroma.v;
        total += evidence.weight;
    }
    work->steps.centers[channel] =
        (struct isp_chroma){(int32_t)divide(rescale(sum_u), total), (int32_t)divide(rescale(sum_v), total)};

    int64_t log_of_total = isp_log2(total * ONE * ONE);
    for (int row = 0; row < ISP_TINTS; row++)
        for (int column = 0; column < ISP_WARMTHS; column++)
            if (counts[row][column] > 0)
                counts[row][column] = isp_exp2(isp_share(isp_log2(counts[row][column]) - log_of_total, 2));
}

#endif
