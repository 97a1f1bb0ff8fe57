/* Lights, chromas, and the common space in which one model serves any camera. */
#include "internal.h"

#define MOST_CHANNEL_RATIO 64

void isp_as_light(const int64_t rgb[3], int32_t light[3])
{
    int64_t least = larger(isp_share(larger(rgb[0], larger(rgb[1], rgb[2])), MOST_CHANNEL_RATIO), 1);
    int64_t sum = larger(rgb[0], least) + larger(rgb[1], least) + larger(rgb[2], least);
    for (int c = 0; c < 3; c++)
        light[c] = (int32_t)divide(larger(rgb[c], least), sum);
}

struct isp_chroma isp_chroma_of(const int32_t light[3])
{
    int64_t green = isp_log2(light[1]);
    return (struct isp_chroma){(int32_t)(isp_log2(light[0]) - green), (int32_t)(isp_log2(light[2]) - green)};
}

void isp_light_of(struct isp_chroma chroma, int32_t light[3])
{
    int64_t peak = larger(0, larger(chroma.u, chroma.v));
    int64_t rgb[3] = {isp_exp2(chroma.u - peak), isp_exp2(-peak), isp_exp2(chroma.v - peak)};
    isp_as_light(rgb, light);
}

static struct isp_chroma common(struct isp_chroma own)
{
    const int32_t *scale = isp_camera.space_scale, *offset = isp_camera.space_offset;
    return (struct isp_chroma){(int32_t)(multiply(own.u, scale[0]) + offset[0]),
                               (int32_t)(multiply(own.v, scale[1]) + offset[1])};
}

struct isp_chroma isp_common_of_logs(const int32_t logs[3])
{
    return common((struct isp_chroma){logs[0] - logs[1], logs[2] - logs[1]});
}

struct isp_chroma isp_to_common(const int32_t light[3])
{
    return common(isp_chroma_of(light));
}

void isp_to_camera(struct isp_chroma chroma, int32_t light[3])
{
    const int32_t *scale = isp_camera.space_scale, *offset = isp_camera.space_offset;
    struct isp_chroma own = {(int32_t)divide(chroma.u - offset[0], scale[0]),
                             (int32_t)divide(chroma.v - offset[1], scale[1])};
    isp_light_of(own, light);
}
