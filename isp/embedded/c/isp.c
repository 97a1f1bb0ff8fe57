/* One frame: exposure, then the white, then the matrix. */
#include "internal.h"

void isp_start(struct isp_state *state)
{
    *state = (struct isp_state){.next_exposure = ISP_ONE};
    isp_open_window(&state->search);
}

/* A stated value is also where automatic control sets out from, when it takes over again. */
void isp_decide(struct isp_state *state, const struct isp_statistics *statistics,
                const struct isp_request *request, struct isp_workspace *work, struct isp_decision *decision)
{
    work->steps = (struct isp_steps){0};

    if (request->exposure_mode == ISP_AUTO)
        decision->exposure = isp_auto_exposure(state, statistics, request->gain, &work->steps);
    else
        decision->exposure = state->next_exposure = request->gain;

    if (request->white_mode == ISP_AUTO) {
        isp_auto_white(state, statistics, work, decision->white);
        isp_gains_for(decision->white, decision->gains);
    } else {
        copy_color(request->white, decision->white);
        copy_color(request->gains, decision->gains);
        copy_color(request->white, state->next_white);
        state->has_target = false;
        isp_open_window(&state->search);
    }
    decision->window = state->search.window;

    if (request->white_mode == ISP_MONOCHROME) {
        for (int i = 0; i < 3; i++)
            for (int j = 0; j < 3; j++)
                decision->matrix[i][j] = i == j ? ISP_ONE : 0;
    } else {
        isp_blend_matrix(decision->white, request->white_mode == ISP_AUTO, &work->steps, decision->matrix);
    }
    state->frame++;
}
