/* Kinds of evidence about the light: colours drawn from the working image, each with a weight. */
#include "internal.h"

#if ISP_HISTOGRAMS

enum { PIXELS, BRIGHT, FLAT, GRAY, HIGHLIGHTS, NEAR_MAX, WIDE_MAX, NEAR_MIN };

static int blocks_along(int zones)
{
    return zones < ISP_BLOCKS ? zones : ISP_BLOCKS;
}

static int window_side(int channel)
{
    return channel == WIDE_MAX ? 5 : 2;
}

/* A window slides over the blocks and over a border of half its side. */
static int windows_along(int zones, int channel)
{
    return blocks_along(zones) + 1 - window_side(channel) % 2;
}

/* Each block's largest value of each colour. For minima, values are first turned over: two less the value. */
static void find_block_maxima(bool of_minima, struct isp_workspace *work)
{
    const struct isp_image *image = &work->image;
    int down = blocks_along(image->rows), across = blocks_along(image->columns);
    for (int block = 0; block < down * across; block++) {
        int row = block / across, column = block % across;
        int32_t *peaks = work->scratch.chroma.blocks[row][column];
        peaks[0] = peaks[1] = peaks[2] = 0;
        for (int y = row * image->rows / down; y < (row + 1) * image->rows / down; y++) {
            for (int x = column * image->columns / across; x < (column + 1) * image->columns / across; x++) {
                const int32_t *rgb = image->rgb[y * image->columns + x];
                for (int c = 0; c < 3 && image->valid[y * image->columns + x]; c++)
                    peaks[c] = (int32_t)larger(peaks[c], of_minima ? 2 * ONE - rgb[c] : rgb[c]);
            }
        }
    }
}

/* Gives how many colours the channel has. */
int isp_prepare_evidence(int channel, struct isp_workspace *work)
{
    if (channel < NEAR_MAX)
        return work->image.rows * work->image.columns;
    find_block_maxima(channel == NEAR_MIN, work);
    return windows_along(work->image.rows, channel) * windows_along(work->image.columns, channel);
}

/* White patch, locally: each colour's extreme tends to come from a surface that reflects it alike. */
static struct isp_evidence of_window(int channel, int index, const struct isp_workspace *work)
{
    struct isp_evidence evidence = {.weight = ISP_ONE};
    int side = window_side(channel), across = windows_along(work->image.columns, channel);
    int top = index / across - side / 2, left = index % across - side / 2;
    int64_t peaks[3] = {0};
    for (int y = top > 0 ? top : 0; y < top + side && y < blocks_along(work->image.rows); y++)
        for (int x = left > 0 ? left : 0; x < left + side && x < blocks_along(work->image.columns); x++)
            for (int c = 0; c < 3; c++)
                peaks[c] = larger(peaks[c], work->scratch.chroma.blocks[y][x][c]);
    for (int c = 0; c < 3; c++)
        evidence.logs[c] = (int32_t)isp_log2(channel == NEAR_MIN && peaks[c] ? 2 * ONE - peaks[c] : peaks[c]);
    return evidence;
}

/* Over a zone's valid neighbours, sum its lead in value and its distance in logarithm. */
static void compare_neighbors(const struct isp_workspace *work, int i, int32_t excess[3], int32_t contrast[3])
{
    const struct isp_image *image = &work->image;
    int row = i / image->columns, column = i % image->columns;
    for (int y = row > 0 ? row - 1 : 0; y <= row + 1 && y < image->rows; y++) {
        for (int x = column > 0 ? column - 1 : 0; x <= column + 1 && x < image->columns; x++) {
            int other = y * image->columns + x;
            for (int c = 0; c < 3 && image->valid[other]; c++) {
                excess[c] += image->rgb[i][c] - image->rgb[other][c];
                contrast[c] += (int32_t)magnitude(work->logs[i][c] - work->logs[other][c]);
            }
        }
    }
}

/* Shading moves all of a grey surface's logarithms alike, whatever the light. */
static int64_t impurity(const int32_t contrast[3], int64_t level)
{
    int64_t unevenness = 0;
    for (int c = 0; c < 3; c++)
        unevenness += magnitude(contrast[c] - 8 * level);
    return smaller(divide(isp_share(unevenness, 8) + ONE / 64, level), 16 * ONE);
}

static struct isp_evidence of_zone(int channel, int i, const struct isp_workspace *work)
{
    struct isp_evidence evidence = {.weight = work->image.valid[i] ? ISP_ONE : 0};
    copy_color(work->logs[i], evidence.logs);
    if (channel == PIXELS || !work->image.valid[i])
        return evidence;
    const int32_t *rgb = work->image.rgb[i];
    int64_t bright = isp_share(rgb[0] + rgb[1] + rgb[2], 3);
    if (channel == BRIGHT) {
        evidence.weight = (int32_t)multiply(bright, bright);
        return evidence;
    }
    int32_t excess[3] = {0}, contrast[3] = {0};
    compare_neighbors(work, i, excess, contrast);
    if (channel == HIGHLIGHTS) {
        for (int c = 0; c < 3; c++)
            evidence.logs[c] = (int32_t)isp_log2(excess[c]);
        evidence.weight = (int32_t)isp_share(excess[0] + excess[1] + excess[2], 24);
        return evidence;
    }
    int64_t level = isp_share(contrast[0] + contrast[1] + contrast[2], 24);
    int64_t flaw = channel == FLAT ? 14 * level : 10 * impurity(contrast, level);
    evidence.weight = (int32_t)divide(isp_sqrt(bright), ONE + multiply(flaw, flaw));
    return evidence;
}

struct isp_evidence isp_evidence_at(int channel, int index, const struct isp_workspace *work)
{
    return channel < NEAR_MAX ? of_zone(channel, index, work) : of_window(channel, index, work);
}

#endif
