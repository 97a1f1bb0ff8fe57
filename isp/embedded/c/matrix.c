/* MILLWEB: the colour matrix, blended from those of the nearest lights in a bank. */
#include "internal.h"

#define FADE (ONE / 64) /* How much farther than the second-nearest light another may lie and still count. */

static int64_t length(const int64_t vector[3])
{
    return isp_whole_sqrt(vector[0] * vector[0] + vector[1] * vector[1] + vector[2] * vector[2]);
}

static void find_distances(const int32_t white[3], int32_t distances[ISP_BANK_LIGHTS])
{
    int32_t gains[3];
    isp_gains_for(white, gains);
    int64_t direction[3] = {gains[0], gains[1], gains[2]}, size = length(direction), offset[3];
    for (int c = 0; c < 3; c++)
        direction[c] = divide(gains[c], size);
    for (int light = 0; light < ISP_BANK_LIGHTS; light++) {
        for (int c = 0; c < 3; c++)
            offset[c] = isp_camera.bank_gains[light][c] - direction[c];
        distances[light] = (int32_t)length(offset);
    }
}

static void find_weights(const int32_t distances[ISP_BANK_LIGHTS], int32_t weights[ISP_BANK_LIGHTS])
{
    int nearest = 0;
    for (int light = 0; light < ISP_BANK_LIGHTS; light++)
        if (distances[light] < distances[nearest])
            nearest = light;
    int64_t second = INT32_MAX, shares[ISP_BANK_LIGHTS], total = 0, missing = ONE;
    for (int light = 0; light < ISP_BANK_LIGHTS; light++)
        if (light != nearest)
            second = smaller(second, distances[light]);
    for (int light = 0; light < ISP_BANK_LIGHTS; light++) {
        shares[light] = isp_share(clamp(FADE + second - distances[light], 0, FADE) << 24, distances[light]);
        total += shares[light];
    }
    for (int light = 0; light < ISP_BANK_LIGHTS; light++) {
        weights[light] = (int32_t)divide(shares[light], total);
        missing -= weights[light];
    }
    weights[nearest] += (int32_t)missing;
}

void isp_blend_matrix(const int32_t white[3], bool is_estimated, struct isp_steps *steps,
                      int32_t matrix[3][3])
{
    /* The automatic bank is milder, to hide the errors of an estimated white. */
    const int32_t (*bank)[3][3] =
        is_estimated ? isp_camera.bank_auto_matrices : isp_camera.bank_manual_matrices;
    int32_t distances[ISP_BANK_LIGHTS];
    find_distances(white, distances);
    find_weights(distances, steps->bank_weights);
    steps->bank_count = ISP_BANK_LIGHTS;
    for (int i = 0; i < 3; i++) {
        for (int j = 0; j < 3; j++) {
            int64_t sum = 0;
            for (int light = 0; light < ISP_BANK_LIGHTS; light++)
                sum += (int64_t)steps->bank_weights[light] * bank[light][i][j];
            matrix[i][j] = (int32_t)rescale(sum);
        }
        /* The diagonal takes each row's rounding error, or greys would take a tint. */
        matrix[i][i] += ISP_ONE - matrix[i][0] - matrix[i][1] - matrix[i][2];
    }
}
