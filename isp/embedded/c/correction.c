/* Bias correction of an estimate: by one projective matrix, or by APAP-LUT's grid of them. */
#include "internal.h"

/* A matrix's scale is arbitrary, so its answer is normalised. */
static void project(const isp_lut_t *matrix, const int32_t light[3], int32_t answer[3])
{
    int64_t rgb[3];
    for (int i = 0; i < 3; i++) {
        int64_t products = 0;
        for (int j = 0; j < 3; j++)
            products += widen(matrix[3 * i + j], ISP_LUT_FRACTION_BITS) * light[j];
        rgb[i] = rescale(products);
    }
    isp_as_light(rgb, answer);
}

/* The grid lies over the light's red and green. Beyond it, the matrices of its rim hold. */
static void look_up(int expert, const int32_t light[3], int32_t answer[3])
{
    int nodes = isp_camera.lut_nodes, cell[2];
    int64_t nearness[2][2], sums[3] = {0};
    for (int axis = 0; axis < 2; axis++) {
        int64_t offset = light[axis] - isp_camera.lut_origin[expert][axis];
        int64_t place = multiply(offset, isp_camera.lut_density[expert][axis]);
        place = clamp(place, 0, (nodes - 1) * ONE - 1);
        cell[axis] = (int)(place / ONE);
        nearness[axis][1] = place % ONE;
        nearness[axis][0] = ONE - place % ONE;
    }
    for (int down = 0; down < 2; down++) {
        for (int across = 0; across < 2; across++) {
            int node = (expert * nodes + cell[0] + down) * nodes + cell[1] + across;
            int32_t corner[3];
            project(&isp_camera.lut[9 * node], light, corner);
            for (int c = 0; c < 3; c++)
                sums[c] += multiply(nearness[0][down], nearness[1][across]) * corner[c];
        }
    }
    for (int c = 0; c < 3; c++)
        answer[c] = (int32_t)rescale(sums[c]);
}

struct isp_chroma isp_correct(int expert, struct isp_chroma plain)
{
    int32_t light[3], corrected[3];
    if (isp_camera.correction == ISP_CORRECTION_NONE)
        return plain;
    isp_light_of(plain, light);
    if (isp_camera.correction == ISP_CORRECTION_PROJECTIVE)
        project(&isp_camera.projective[9 * expert], light, corrected);
    else
        look_up(expert, light, corrected);
    return isp_chroma_of(corrected);
}
