/* What the trees see. None of it changes with exposure, or when the camera is turned. */
#include "internal.h"

#define BLACK (-12 * ONE) /* The logarithm at which a channel counts as black. */
#define COLOR_KINDS 18
#define COLOR_CELLS 1024
#define SCALES 3

enum { GREEN, WARMTH, TINT };

static void append(struct isp_steps *steps, int64_t feature)
{
    steps->features[steps->feature_count++] = (int32_t)feature;
}

/* A zone's green, and its warmth and tint as departures from daylight. */
static void color_at(const struct isp_workspace *work, int i, int32_t color[3])
{
    int32_t logs[3];
    for (int c = 0; c < 3; c++)
        logs[c] = (int32_t)larger(work->logs[i][c], BLACK);
    struct isp_chroma chroma = isp_common_of_logs(logs);
    int64_t u = chroma.u - DAYLIGHT_U, v = chroma.v - DAYLIGHT_V;
    color[GREEN] = logs[1];
    color[WARMTH] = (int32_t)(u - v);
    color[TINT] = (int32_t)(u + v);
}

static int third_of(int64_t centered)
{
    return (centered > -ONE / 2) + (centered > ONE / 2);
}

static int quarter_stop_of(int64_t centered)
{
    return (int)((4 * centered) >> 16) & 15;
}

/* Moments, a cast index, a coarse histogram, the number of colours, and the bright and dark shares. */
static void append_colors(struct isp_workspace *work)
{
    const struct isp_image *image = &work->image;
    int size = image->rows * image->columns, count = image->valid_count;
    int64_t means[3] = {0}, deviations[3] = {0};
    int32_t color[3], above[3] = {0}, kinds[COLOR_KINDS] = {0}, distinct = 0, bright = 0, dark = 0;
    uint32_t seen[COLOR_CELLS / 32] = {0};

    for (int i = 0; i < size; i++) {
        color_at(work, i, color);
        for (int c = 0; c < 3 && image->valid[i]; c++)
            means[c] += color[c];
    }
    for (int c = 0; c < 3; c++)
        means[c] = isp_share(means[c], count);
    for (int i = 0; i < size; i++) {
        if (!image->valid[i])
            continue;
        int64_t centered[3];
        color_at(work, i, color);
        for (int c = 0; c < 3; c++) {
            centered[c] = color[c] - means[c];
            deviations[c] += magnitude(centered[c]);
            above[c] += centered[c] > 0;
        }
        kinds[9 * (centered[GREEN] > 0) + 3 * third_of(centered[WARMTH]) + third_of(centered[TINT])]++;
        int cell = quarter_stop_of(centered[GREEN]) / 4 * 256 + quarter_stop_of(centered[WARMTH]) * 16 +
                   quarter_stop_of(centered[TINT]);
        distinct += !(seen[cell / 32] >> cell % 32 & 1);
        seen[cell / 32] |= UINT32_C(1) << cell % 32;
        bright += color[GREEN] > -ONE;
        dark += color[GREEN] < -7 * ONE;
    }

    for (int c = 0; c < 3; c++)
        append(&work->steps, means[c]);
    for (int c = 0; c < 3; c++) {
        deviations[c] = isp_share(deviations[c], count);
        append(&work->steps, deviations[c]);
    }
    for (int c = 0; c < 3; c++)
        append(&work->steps, divide(above[c], count));
    int64_t cast = magnitude(means[WARMTH]) + magnitude(means[TINT]);
    append(&work->steps, divide(cast, deviations[WARMTH] + deviations[TINT] + ONE / 8));
    for (int kind = 0; kind < COLOR_KINDS; kind++)
        append(&work->steps, divide(kinds[kind], count));
    append(&work->steps, divide(distinct, count));
    append(&work->steps, divide(bright, count));
    append(&work->steps, divide(dark, count));
}

/* Undecimated Haar details at one scale, which leaves its sums for the next. The finest also counts edges. */
static void append_details(int scale, struct isp_workspace *work)
{
    int32_t *sums = work->scratch.haar.sums, count = 0, straight = 0, slanted = 0, edges[3] = {0};
    bool *valid = work->scratch.haar.valid;
    int step = 1 << scale, columns = work->image.columns, below = step * columns;
    int64_t details = 0, diagonals = 0;
    for (int y = 0; y < work->image.rows - (2 * step - 1); y++) {
        for (int x = 0; x < columns - (2 * step - 1); x++) {
            int i = y * columns + x;
            int32_t a = sums[i], b = sums[i + step], c = sums[i + below], d = sums[i + below + step];
            sums[i] = a + b + c + d;
            valid[i] = valid[i] && valid[i + step] && valid[i + below] && valid[i + below + step];
            if (!valid[i])
                continue;
            int64_t across = magnitude(a + c - b - d), down = magnitude(a + b - c - d);
            int64_t strong = larger(across, down), weak = smaller(across, down);
            bool is_edge = 4 * strong > ONE;
            count++;
            details += strong + weak;
            diagonals += magnitude(a + d - b - c);
            straight += is_edge && 4 * weak < strong;
            slanted += is_edge && 2 * weak > strong;
            edges[0] += is_edge;
            edges[1] += strong > ONE;
            edges[2] += strong > 3 * ONE;
        }
    }
    append(&work->steps, isp_share(details, count * 4 * step * step));
    append(&work->steps, isp_share(diagonals, count * 4 * step * step));
    if (scale == 0) {
        append(&work->steps, divide(straight, count));
        append(&work->steps, divide(slanted, count));
        for (int size = 0; size < 3; size++)
            append(&work->steps, divide(edges[size], count));
    }
}

static int64_t place_of(struct isp_chroma chroma, int axis)
{
    return axis == WARMTH ? chroma.u - chroma.v : chroma.u + chroma.v;
}

/* The corrected experts, how far they and the histograms lie from their mean, and the plain tints. */
static void append_estimates(struct isp_steps *steps)
{
    int64_t sums[3] = {0};
    for (int axis = WARMTH; axis <= TINT; axis++) {
        for (int expert = 0; expert < ISP_EXPERTS; expert++) {
            append(steps, place_of(steps->corrected[expert], axis));
            sums[axis] += place_of(steps->corrected[expert], axis);
        }
    }
    for (int axis = WARMTH; axis <= TINT; axis++) {
        int64_t mean = isp_share(sums[axis], ISP_EXPERTS);
        for (int expert = 0; expert < ISP_EXPERTS; expert++)
            append(steps, place_of(steps->corrected[expert], axis) - mean);
        for (int channel = 0; channel < ISP_CHANNELS; channel++)
            append(steps, place_of(steps->centers[channel], axis) - mean);
    }
    for (int expert = 0; expert < ISP_EXPERTS; expert++)
        append(steps, place_of(steps->chromas[expert], TINT));
}

/* Needs every expert's chromas, and every histogram's centre. */
void isp_find_features(struct isp_workspace *work)
{
    append_colors(work);
    for (int i = 0; i < work->image.rows * work->image.columns; i++) {
        work->scratch.haar.sums[i] = (int32_t)larger(work->logs[i][1], BLACK);
        work->scratch.haar.valid[i] = work->image.valid[i];
    }
    for (int scale = 0; scale < SCALES; scale++)
        append_details(scale, work);
    append_estimates(&work->steps);
}
