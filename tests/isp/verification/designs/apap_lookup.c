/* The APAP-LUT lookup of docs/integer-awb.md, on the first table of an exported header.
   Reads lights (three integers that sum to 65536) and prints the corrected ones. */
#include <inttypes.h>
#include <stdio.h>

#include "isp_registers.h"

enum { ONE = 1 << 16, NODES = sizeof isp_lut[0] / sizeof isp_lut[0][0] };

static int64_t rescale(int64_t product) { return (product + ONE / 2) >> 16; }
static int64_t larger(int64_t a, int64_t b) { return a > b ? a : b; }

static void as_light(int64_t rgb[3]) {
    int64_t least = larger((larger(rgb[0], larger(rgb[1], rgb[2])) + 32) >> 6, 1), sum = 0;
    for (int c = 0; c < 3; c++) sum += rgb[c] = larger(rgb[c], least);
    for (int c = 0; c < 3; c++) rgb[c] = (rgb[c] * ONE + sum / 2) / sum;
}

int main(void) {
    int64_t light[3];
    while (scanf("%" SCNd64 " %" SCNd64 " %" SCNd64, light, light + 1, light + 2) == 3) {
        int64_t node[2], part[2], blend[3] = {0, 0, 0};
        for (int axis = 0; axis < 2; axis++) {
            int64_t place = larger(rescale((light[axis] - isp_lut_origin[0][axis]) * isp_lut_density[0][axis]), 0);
            if (place >= (NODES - 1) * ONE) place = (NODES - 1) * ONE - 1;
            node[axis] = place / ONE;
            part[axis] = place % ONE;
        }
        for (int corner = 0; corner < 4; corner++) {
            int down = corner / 2, across = corner % 2;
            int64_t share = rescale((down ? part[0] : ONE - part[0]) * (across ? part[1] : ONE - part[1]));
            int64_t answer[3];
            for (int c = 0; c < 3; c++) {
                int64_t sum = 0;
                for (int k = 0; k < 3; k++) sum += isp_lut[0][node[0] + down][node[1] + across][c][k] * light[k];
                answer[c] = rescale(sum * (ONE >> isp_lut_fraction_bits[0]));
            }
            as_light(answer);
            for (int c = 0; c < 3; c++) blend[c] += share * answer[c];
        }
        printf("%" PRId64 " %" PRId64 " %" PRId64 "\n", rescale(blend[0]), rescale(blend[1]), rescale(blend[2]));
    }
    return 0;
}
