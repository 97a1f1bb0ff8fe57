/* The vote of the bagged decision trees. */
#include "internal.h"

void isp_count_votes(int classes, struct isp_steps *steps)
{
    const struct isp_forest *forest = &isp_camera.forest;
    for (int tree = 0; tree < forest->trees; tree++) {
        int first = tree * forest->nodes, node = 0;
        while (node < forest->nodes) {
            int64_t threshold = widen(forest->thresholds[first + node], ISP_THRESHOLD_FRACTION_BITS);
            node = 2 * node + 1 + (steps->features[forest->features[first + node]] > threshold);
        }
        steps->votes[forest->leaves[tree * (forest->nodes + 1) + node - forest->nodes]]++;
    }
    steps->vote_count = classes;
}
