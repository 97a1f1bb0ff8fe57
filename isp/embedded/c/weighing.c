/* How BS, CB, FB and the default turn their experts' answers into weights. */
#include "internal.h"

#define AMBIGUOUS 2
/* In stops of u + v. */
#define USUAL_TINT (-THOUSANDTHS(1550))
#define FADING_TINTS THOUSANDTHS(400)
#define TRUSTED_RATIO_TINT THOUSANDTHS(1300)
#define LEAST_DOUBT (ONE / 8)

/* Close to proportional to the angle between two lights. */
int64_t isp_distance(struct isp_chroma a, struct isp_chroma b)
{
    int64_t du = a.u - b.u, dv = a.v - b.v;
    return isp_sqrt(rescale(du * du - du * dv + dv * dv));
}

void isp_weigh_only(int chosen, int count, struct isp_steps *steps)
{
    for (int i = 0; i < count; i++)
        steps->weights[i] = i == chosen ? ISP_ONE : 0;
    steps->weight_count = count;
}

/* The first class with the most votes, or -1 if its share is too small to trust. */
static int winner(const struct isp_steps *steps)
{
    int best = 0;
    for (int i = 0; i < steps->vote_count && i < ISP_VOICES; i++)
        if (steps->votes[i] > steps->votes[best])
            best = i;
    return divide(steps->votes[best], isp_camera.forest.trees) < isp_camera.rejection ? -1 : best;
}

void isp_weigh_by_class(struct isp_steps *steps)
{
    int scene = winner(steps);
    isp_weigh_only(isp_camera.choices[scene < 0 ? AMBIGUOUS : scene], ISP_EXPERTS, steps);
}

void isp_weigh_by_votes(struct isp_steps *steps)
{
    int best = winner(steps);
    for (int expert = 0; expert < ISP_EXPERTS; expert++) {
        int32_t votes = steps->votes[expert];
        if (best < 0)
            steps->weights[expert] = 1;
        else if (isp_camera.vote == ISP_VOTE_CHOICE)
            steps->weights[expert] = expert == best;
        else
            steps->weights[expert] = isp_camera.vote == ISP_VOTE_SQUARES ? votes * votes : votes;
    }
    steps->weight_count = ISP_EXPERTS;
    isp_proportions(steps->weights, ISP_EXPERTS);
}

/* Each expert is scored against the filter, which comes last: by its votes, by its distance from the filter,
 * and by the filter's own spread. */
void isp_weigh_by_gate(struct isp_steps *steps)
{
    const int32_t *slopes = isp_camera.gate_slopes;
    int64_t scores[ISP_EXPERTS + 1] = {0}, best = 0, vagueness = isp_log2(steps->spread + ONE);
    for (int expert = 0; expert < ISP_EXPERTS; expert++) {
        int64_t support = divide(steps->votes[expert], isp_camera.forest.trees);
        int64_t apart = isp_distance(steps->corrected[expert], steps->filter);
        scores[expert] = isp_camera.gate_bias[expert] +
                         rescale(support * slopes[0] + apart * slopes[1] + vagueness * slopes[2]);
        best = larger(best, scores[expert]);
    }
    for (int i = 0; i <= ISP_EXPERTS; i++)
        steps->weights[i] = (int32_t)isp_exp2(scores[i] - best);
    steps->weight_count = ISP_EXPERTS + 1;
    isp_proportions(steps->weights, ISP_EXPERTS + 1);
}

/* The weight that a generic model leaves to the uncorrected estimates. It grows to one when all of them lie
 * far to one side of the locus, for then what was learned of lights does not apply. */
int64_t isp_doubt(const struct isp_steps *steps, bool of_ratios)
{
    int64_t lowest = INT32_MAX, highest = INT32_MIN;
    for (int i = 0; i < steps->chroma_count; i++) {
        int64_t tint = steps->chromas[i].u + steps->chromas[i].v - USUAL_TINT;
        lowest = smaller(lowest, tint);
        highest = larger(highest, tint);
    }
    int64_t beyond = larger(lowest, -highest) - (of_ratios ? TRUSTED_RATIO_TINT : isp_camera.trusted_tint);
    return clamp(divide(beyond, FADING_TINTS), of_ratios ? 0 : LEAST_DOUBT, ONE);
}
