/* Keeping decisions steady from frame to frame. */
#include "internal.h"

bool isp_estimate_is_due(uint64_t frame)
{
    return frame < isp_camera.settle || frame % isp_camera.interval == 0;
}

int32_t isp_smooth(uint64_t frame, int32_t current, int32_t target, int32_t confidence)
{
    if (frame < isp_camera.settle || isp_camera.speed == ONE)
        return target;
    /* A doubtful estimate pulls at a quarter of the speed, not at none, or a new light would never win. */
    int64_t weight = isp_share(isp_camera.speed * (ONE + 3 * confidence), 4 * ONE);
    return (int32_t)(current + multiply((int64_t)target - current, weight));
}
