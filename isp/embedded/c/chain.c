/* The white balance chain: estimators, their correction, and the weighing of them. */
#include "internal.h"

#define FEWEST_ZONES 4 /* With fewer rows or columns, only the mean colour tells anything. */
#define DEGREES_PER_STOP 17
#define HALF_CONFIDENCE_DEGREES 3
#define BEST_SINGLE 3

static bool is_grid(const struct isp_statistics *statistics)
{
    return statistics->rows >= FEWEST_ZONES && statistics->columns >= FEWEST_ZONES;
}

static bool filters_ratios(const struct isp_statistics *statistics)
{
    return ISP_RATIOS && is_grid(statistics) && isp_camera.ratio_filter.taps;
}

static void run_filter(const struct isp_statistics *statistics, struct isp_workspace *work)
{
#if ISP_HISTOGRAMS
    isp_run_filter(filters_ratios(statistics) ? &isp_camera.ratio_filter : &isp_camera.filter, work);
#else
    (void)statistics, (void)work;
#endif
}

static void vote(int classes, struct isp_workspace *work)
{
#if ISP_HISTOGRAMS
    /* The features need the histograms' centres, which a filter has found on its way. */
    for (int channel = 0; channel < ISP_CHANNELS && !work->steps.filter_count; channel++)
        isp_fill_histogram(channel, work);
    isp_find_features(work);
    isp_count_votes(classes, &work->steps);
#else
    (void)classes, (void)work;
#endif
}

static void consult(int first, int count, struct isp_workspace *work)
{
    struct isp_steps *steps = &work->steps;
    for (int i = 0; i < count; i++) {
        isp_run_estimator(&isp_camera.estimators[first + i], work, steps->estimates[i]);
        steps->chromas[i] = isp_to_common(steps->estimates[i]);
        steps->corrected[i] = isp_correct(first + i, steps->chromas[i]);
    }
    steps->expert_count = steps->chroma_count = count;
}

/* Weights for the experts, and then for the filter if it ran. */
static void weigh(const struct isp_statistics *statistics, bool shows_structure, struct isp_workspace *work)
{
    struct isp_steps *steps = &work->steps;
    if (isp_camera.method == ISP_METHOD_DEFAULT && filters_ratios(statistics)) {
        run_filter(statistics, work);
        isp_weigh_only(1, 2, steps);
    } else if (!shows_structure) {
        isp_weigh_only(0, 1, steps);
    } else if (isp_camera.method == ISP_METHOD_DEFAULT) {
        run_filter(statistics, work);
        vote(ISP_EXPERTS, work);
        isp_weigh_by_gate(steps);
    } else if (isp_camera.method == ISP_METHOD_FB) {
        vote(ISP_EXPERTS, work);
        isp_weigh_by_votes(steps);
    } else if (isp_camera.method == ISP_METHOD_CB) {
        vote(2, work);
        isp_weigh_by_class(steps);
    } else {
        isp_weigh_only(isp_camera.choices[BEST_SINGLE], ISP_EXPERTS, steps);
    }
}

/* A generic model leaves some of the weight to the mean of the uncorrected estimates, which this gives. */
static struct isp_chroma hedge(bool of_ratios, struct isp_steps *steps)
{
    int64_t doubt = isp_doubt(steps, of_ratios), u = 0, v = 0;
    for (int i = 0; i < steps->weight_count; i++)
        steps->weights[i] = (int32_t)multiply(steps->weights[i], ONE - doubt);
    steps->weights[steps->weight_count++] = (int32_t)doubt;
    for (int i = 0; i < steps->chroma_count; i++) {
        u += steps->chromas[i].u;
        v += steps->chromas[i].v;
    }
    return (struct isp_chroma){(int32_t)isp_share(u, steps->chroma_count),
                               (int32_t)isp_share(v, steps->chroma_count)};
}

/* Halves with every 3 degrees of the error to expect, which grows as the `learned` voices disagree. */
static int32_t confidence(const struct isp_chroma *voices, int learned, bool shows_structure,
                          const struct isp_steps *steps)
{
    int64_t u = 0, v = 0, distances = 0;
    for (int i = 0; i < steps->weight_count; i++) {
        u += (int64_t)steps->weights[i] * voices[i].u;
        v += (int64_t)steps->weights[i] * voices[i].v;
    }
    for (int i = 0; i < learned; i++)
        distances += isp_distance(voices[i], (struct isp_chroma){(int32_t)rescale(u), (int32_t)rescale(v)});
    int64_t error = isp_share(DEGREES_PER_STOP * distances, learned);
    const int32_t *line = isp_camera.error_line;
    if (steps->filter_count)
        error = rescale(line[0] * ONE + (int64_t)line[1] * steps->spread + line[2] * error);
    else /* Experts that agree can all be wrong, and one alone has nothing to check itself against. */
        error += ONE * (shows_structure ? 1 : HALF_CONFIDENCE_DEGREES);
    return (int32_t)isp_exp2(-isp_share(larger(error, 0), HALF_CONFIDENCE_DEGREES));
}

static void blend(const struct isp_chroma *voices, const struct isp_steps *steps, int32_t light[3])
{
    int64_t rgb[3] = {0};
    for (int i = 0; i < steps->weight_count; i++) {
        isp_to_camera(voices[i], light);
        for (int c = 0; c < 3; c++)
            rgb[c] += (int64_t)steps->weights[i] * light[c];
    }
    for (int c = 0; c < 3; c++)
        light[c] = (int32_t)rescale(rgb[c]);
}

static struct isp_estimate select_light(const struct isp_statistics *statistics, struct isp_workspace *work)
{
    struct isp_steps *steps = &work->steps;
    struct isp_chroma voices[ISP_VOICES];
    struct isp_estimate estimate;
    bool shows_structure = !ISP_RATIOS && is_grid(statistics);
    consult(shows_structure ? 0 : isp_camera.gray_world, shows_structure ? ISP_EXPERTS : 1, work);
    weigh(statistics, shows_structure, work);

    int learned = steps->weight_count;
    for (int i = 0; i < learned; i++)
        voices[i] = i < steps->expert_count ? steps->corrected[i] : steps->filter;
    if (isp_camera.method == ISP_METHOD_DEFAULT && isp_camera.is_generic)
        voices[learned] = hedge(filters_ratios(statistics), steps);
    estimate.confidence = confidence(voices, learned, shows_structure, steps);
    blend(voices, steps, estimate.light);
    return estimate;
}

/* One voice has nothing to check itself against, so it reports the confidence of a typical error. */
static struct isp_estimate lone_light(const struct isp_statistics *statistics, struct isp_workspace *work)
{
    struct isp_steps *steps = &work->steps;
    struct isp_estimate estimate = {.confidence = ISP_ONE / 2};
    if (isp_camera.method == ISP_METHOD_FILTER) {
        run_filter(statistics, work);
        isp_to_camera(steps->filter, estimate.light);
    } else if (isp_camera.method == ISP_METHOD_CORRECTED) {
        consult(0, 1, work);
        isp_to_camera(steps->corrected[0], estimate.light);
    } else {
        isp_run_estimator(&isp_camera.estimators[0], work, steps->estimates[0]);
        steps->expert_count = 1;
        copy_color(steps->estimates[0], estimate.light);
    }
    isp_weigh_only(0, 1, steps);
    return estimate;
}

struct isp_estimate isp_estimate_light(const struct isp_statistics *statistics, struct isp_workspace *work)
{
    struct isp_estimate estimate = {.confidence = 0};
    if (isp_camera.method == ISP_METHOD_PLAIN)
        isp_whole_image(statistics, work);
    else
        isp_working_image(statistics, work);

    if (work->image.valid_count == 0)
        isp_to_camera((struct isp_chroma){DAYLIGHT_U, DAYLIGHT_V}, estimate.light);
    else if (isp_camera.method < ISP_METHOD_BS)
        estimate = lone_light(statistics, work);
    else
        estimate = select_light(statistics, work);

    int64_t rgb[3] = {estimate.light[0], estimate.light[1], estimate.light[2]};
    isp_as_light(rgb, estimate.light);
    copy_color(estimate.light, work->steps.light);
    work->steps.confidence = estimate.confidence;
    return estimate;
}
