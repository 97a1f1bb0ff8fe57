/* One window closing in on white. Each frame it keeps to brighter and greyer colours than the last. */
#include "internal.h"

#define SEARCH_FRAMES 4
#define ANY_CHROMA 0xffffff
#define RAREST 512 /* A window that holds less than one part in this many says nothing. */

void isp_open_window(struct isp_search *search)
{
    search->step = 0;
    search->window = (struct isp_window){{256, 256, 256}, 0, ANY_CHROMA};
}

static struct isp_window window_around(const int32_t light[3], const uint16_t mean[3], int step)
{
    struct isp_window window;
    int64_t balanced[3];
    isp_gains_for(light, window.gains);
    for (int c = 0; c < 3; c++) {
        window.gains[c] = (window.gains[c] + 128) >> 8;
        balanced[c] = (((int64_t)mean[c] << (16 - ISP_ZONE_BITS)) * window.gains[c] + 128) >> 8;
    }
    window.least_luma = (int32_t)((balanced[0] + 2 * balanced[1] + balanced[2] + 2) >> 2);
    window.most_chroma = window.least_luma >> (step + 1);
    return window;
}

void isp_search_step(struct isp_search *search, const struct isp_statistics *statistics,
                     struct isp_estimate estimate)
{
    const uint16_t *mean = statistics->zones[0];
    bool is_usable = statistics->valid[0] && (mean[0] || mean[1] || mean[2]);
    if (search->step == 0) {
        search->open_count = statistics->window_count;
        search->best = estimate;
        copy_color(estimate.light, search->anchor);
    } else {
        is_usable = is_usable && (uint64_t)statistics->window_count * RAREST >= search->open_count;
        int32_t plain[3] = {mean[0], mean[1], mean[2]};
        isp_proportions(plain, 3);
        /* The whole scene keeps half the say, or the window would follow one bright colour away. The
         * correction was fitted to whole scenes, whose means are farther from white, so it counts by half. */
        for (int c = 0; c < 3 && is_usable; c++)
            search->best.light[c] = (2 * search->anchor[c] + estimate.light[c] + plain[c] + 2) >> 2;
    }
    if (is_usable && search->step + 1 < SEARCH_FRAMES) {
        search->window = window_around(search->best.light, mean, search->step);
        search->step++;
    } else {
        isp_open_window(search);
    }
}
