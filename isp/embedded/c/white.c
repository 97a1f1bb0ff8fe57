/* The white along a sequence: when to estimate it, and how to follow the estimate. */
#include "internal.h"

#define MOST_GAIN 64

void isp_gains_for(const int32_t white[3], int32_t gains[3])
{
    int64_t peak = larger(white[0], larger(white[1], white[2]));
    for (int c = 0; c < 3; c++)
        gains[c] = (int32_t)smaller(divide(peak, white[c]), MOST_GAIN * ONE);
}

static void update_target(struct isp_state *state, const struct isp_statistics *statistics,
                          struct isp_workspace *work)
{
    struct isp_estimate estimate = isp_estimate_light(statistics, work);
    if (ISP_NEAR_WHITE && isp_camera.method == ISP_METHOD_DEFAULT) {
        if (state->search.step == 0)
            state->search.is_first = !state->has_target;
        isp_search_step(&state->search, statistics, estimate);
        /* Only the first search shows its steps. Later ones would make a steady white swing. */
        if (state->search.step == 0 || state->search.is_first)
            state->target = state->search.best;
    } else {
        state->target = estimate;
    }
    state->has_target = true;
}

void isp_auto_white(struct isp_state *state, const struct isp_statistics *statistics,
                    struct isp_workspace *work, int32_t white[3])
{
    if (!state->has_target || state->search.step > 0 || isp_estimate_is_due(state->frame))
        update_target(state, statistics, work);
    if (state->frame == 0) {
        copy_color(state->target.light, white);
        copy_color(white, state->next_white);
        return;
    }
    int32_t start[3], end[3];
    copy_color(state->next_white, white);
    copy_color(white, start);
    copy_color(state->target.light, end);
    isp_proportions(start, 3);
    isp_proportions(end, 3);
    for (int c = 0; c < 3; c++)
        state->next_white[c] = isp_smooth(state->frame, start[c], end[c], state->target.confidence);
}
