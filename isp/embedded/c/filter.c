/* A learned filter over the histograms. Relighting a scene shifts them, so it can score every light. */
#include "internal.h"

#if ISP_HISTOGRAMS

#define USUAL_ROWS 12 /* Of candidates. A filter with more has as many added on either side. */
#define WARM_ROWS 16  /* The warm taps span these offsets, with none at the middle. */
#define WARM_COLUMNS 32
#define NEUTRAL_COLUMN 21 /* The warm taps count from -1, four columns before it, to 1, four after. */
#define MEDIAN_ROUNDS 3
#define MEDIAN_SOFTNESS THOUSANDTHS(375)

/* sums[(start + k) % ISP_WARMTHS] += root * taps[k]. Most of a frame's time is spent here. */
static void add_taps(int64_t sums[ISP_WARMTHS], int start, int32_t root, const isp_tap_t *taps, int count)
{
    int before_wrap = ISP_WARMTHS - start < count ? ISP_WARMTHS - start : count;
    for (int k = 0; k < before_wrap; k++)
        sums[start + k] += (int64_t)root * taps[k];
    for (int k = before_wrap; k < count; k++)
        sums[k - before_wrap] += (int64_t)root * taps[k];
}

/* Add one bin's part to the score of every candidate. */
static void add_bin(const struct isp_filter *filter, int channel, int row, int column,
                    struct isp_workspace *work)
{
    int32_t root = (int32_t)work->scratch.chroma.counts[row][column];
    int first = (USUAL_ROWS - filter->rows) / 2;
    for (int candidate = 0; candidate < filter->rows; candidate++) {
        int offset = (first + candidate - row) & (ISP_TINTS - 1);
        const isp_tap_t *taps = &filter->taps[(channel * ISP_TINTS + offset) * ISP_WARMTHS];
        add_taps(work->scratch.chroma.scores[candidate], column, root, taps, ISP_WARMTHS);

        int warm_offset = (offset + WARM_ROWS / 2) % ISP_TINTS;
        if (filter->warm_taps && warm_offset < WARM_ROWS) {
            int start = (column - WARM_COLUMNS / 2) & (ISP_WARMTHS - 1);
            taps = &filter->warm_taps[(channel * WARM_ROWS + warm_offset) * WARM_COLUMNS];
            add_taps(work->scratch.chroma.warm_scores[candidate], start, root, taps, WARM_COLUMNS);
        }
    }
}

/* Leaves in `scores` each candidate's base-2 log-probability, less that of the likeliest. */
static void score(const struct isp_filter *filter, struct isp_workspace *work)
{
    int64_t (*scores)[ISP_WARMTHS] = work->scratch.chroma.scores, best = INT64_MIN;
    int64_t (*warm_scores)[ISP_WARMTHS] = work->scratch.chroma.warm_scores;
    for (int row = 0; row < filter->rows; row++)
        for (int column = 0; column < ISP_WARMTHS; column++)
            scores[row][column] = warm_scores[row][column] = 0;

    for (int channel = 0; channel < filter->channels; channel++) {
        isp_fill_histogram(channel, work);
        for (int row = 0; row < ISP_TINTS && (filter->used >> channel & 1); row++)
            for (int column = 0; column < ISP_WARMTHS; column++)
                if (work->scratch.chroma.counts[row][column] > 0)
                    add_bin(filter, channel, row, column, work);
    }

    for (int row = 0; row < filter->rows; row++) {
        for (int column = 0; column < ISP_WARMTHS; column++) {
            int64_t plain = rescale(widen(scores[row][column], ISP_FILTER_FRACTION_BITS));
            int64_t warm = rescale(widen(warm_scores[row][column], ISP_FILTER_FRACTION_BITS));
            scores[row][column] = widen(filter->bias[row * ISP_WARMTHS + column], ISP_BIAS_FRACTION_BITS) +
                                  plain + isp_share(clamp(column - NEUTRAL_COLUMN, -4, 4) * warm, 4);
            best = larger(best, scores[row][column]);
        }
    }
    for (int row = 0; row < filter->rows; row++)
        for (int column = 0; column < ISP_WARMTHS; column++)
            scores[row][column] -= best;
}

static int64_t squared_distance(int row, int column, const int64_t center[2])
{
    int64_t down = row * ONE - center[0], across = column * ONE - center[1];
    return rescale(down * down + across * across);
}

/* One round of Weiszfeld's iteration for the geometric median. The first gives the mean. */
static void move_center(int rows, bool is_first, const struct isp_workspace *work, int64_t center[2])
{
    int64_t total = 0, down = 0, across = 0;
    for (int row = 0; row < rows; row++) {
        for (int column = 0; column < ISP_WARMTHS; column++) {
            int64_t log_of_pull = work->scratch.chroma.scores[row][column];
            if (!is_first) {
                int64_t square = squared_distance(row, column, center) + MEDIAN_SOFTNESS;
                log_of_pull -= isp_share(isp_log2(square), 2);
            }
            int64_t pull = isp_exp2(log_of_pull);
            total += pull;
            down += row * pull;
            across += column * pull;
        }
    }
    center[0] = divide(down, total);
    center[1] = divide(across, total);
}

/* The median has the least expected angular error. A mean would settle between two likely lights. */
void isp_run_filter(const struct isp_filter *filter, struct isp_workspace *work)
{
    int64_t center[2] = {0}, total = 0, squares = 0;
    score(filter, work);
    for (int round = 0; round <= MEDIAN_ROUNDS; round++)
        move_center(filter->rows, round == 0, work, center);
    for (int row = 0; row < filter->rows; row++) {
        for (int column = 0; column < ISP_WARMTHS; column++) {
            int64_t odds = isp_exp2(work->scratch.chroma.scores[row][column]);
            total += odds;
            squares += odds * squared_distance(row, column, center);
        }
    }
    int64_t tint = isp_share(center[0] + (USUAL_ROWS - filter->rows) / 2 * ONE, TINTS_PER_STOP) + FIRST_TINT;
    int64_t warmth = isp_share(center[1], WARMTHS_PER_STOP) + FIRST_WARMTH;
    work->steps.filter =
        (struct isp_chroma){(int32_t)isp_share(tint + warmth, 2), (int32_t)isp_share(tint - warmth, 2)};
    work->steps.spread = (int32_t)isp_sqrt(isp_share(squares, total));
    work->steps.filter_count = 1;
}

#endif
