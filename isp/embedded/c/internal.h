/* What the library's files offer each other. A "light" is R, G and B that sum to about one. */
#ifndef ISP_INTERNAL_H
#define ISP_INTERNAL_H

#include "arithmetic.h"
#include "camera.h"
#include "isp.h"

/* Where every camera's white under D65 lies in the common space. */
#define DAYLIGHT_U (-THOUSANDTHS(1100))
#define DAYLIGHT_V (-THOUSANDTHS(500))

/* The tint and warmth of a histogram's bin (0, 0), and its bins in a stop of each. */
#define FIRST_TINT (-THOUSANDTHS(2600))
#define FIRST_WARMTH (-THOUSANDTHS(1700))
#define TINTS_PER_STOP 6
#define WARMTHS_PER_STOP 11

#define MIDDLE_GRAY 10486 /* 0.16 */

/* space.c */
void isp_as_light(const int64_t rgb[3], int32_t light[3]);
struct isp_chroma isp_chroma_of(const int32_t light[3]);
void isp_light_of(struct isp_chroma chroma, int32_t light[3]);
struct isp_chroma isp_common_of_logs(const int32_t logs[3]);
struct isp_chroma isp_to_common(const int32_t light[3]);
void isp_to_camera(struct isp_chroma chroma, int32_t light[3]);

/* image.c */
void isp_whole_image(const struct isp_statistics *statistics, struct isp_workspace *work);
void isp_working_image(const struct isp_statistics *statistics, struct isp_workspace *work);

/* estimators.c */
void isp_run_estimator(const struct isp_estimator *estimator, struct isp_workspace *work, int32_t light[3]);

/* correction.c */
struct isp_chroma isp_correct(int expert, struct isp_chroma plain);

/* evidence.c */
struct isp_evidence {
    int32_t logs[3], weight;
};
int isp_prepare_evidence(int channel, struct isp_workspace *work);
struct isp_evidence isp_evidence_at(int channel, int index, const struct isp_workspace *work);

/* histogram.c */
void isp_fill_histogram(int channel, struct isp_workspace *work);

/* filter.c */
void isp_run_filter(const struct isp_filter *filter, struct isp_workspace *work);

/* features.c */
void isp_find_features(struct isp_workspace *work);

/* trees.c */
void isp_count_votes(int classes, struct isp_steps *steps);

/* weighing.c */
void isp_weigh_only(int chosen, int count, struct isp_steps *steps);
void isp_weigh_by_class(struct isp_steps *steps);
void isp_weigh_by_votes(struct isp_steps *steps);
void isp_weigh_by_gate(struct isp_steps *steps);
int64_t isp_doubt(const struct isp_steps *steps, bool of_ratios);
int64_t isp_distance(struct isp_chroma a, struct isp_chroma b);

/* chain.c */
struct isp_estimate isp_estimate_light(const struct isp_statistics *statistics, struct isp_workspace *work);

/* search.c */
void isp_open_window(struct isp_search *search);
void isp_search_step(struct isp_search *search, const struct isp_statistics *statistics,
                     struct isp_estimate estimate);

/* white.c */
void isp_gains_for(const int32_t white[3], int32_t gains[3]);
void isp_auto_white(struct isp_state *state, const struct isp_statistics *statistics,
                    struct isp_workspace *work, int32_t white[3]);

/* exposure.c */
int32_t isp_auto_exposure(struct isp_state *state, const struct isp_statistics *statistics, int32_t least,
                          struct isp_steps *steps);

/* matrix.c */
void isp_blend_matrix(const int32_t white[3], bool is_estimated, struct isp_steps *steps,
                      int32_t matrix[3][3]);

/* smoothing.c */
bool isp_estimate_is_due(uint64_t frame);
int32_t isp_smooth(uint64_t frame, int32_t current, int32_t target, int32_t confidence);

static inline void copy_color(const int32_t from[3], int32_t to[3])
{
    for (int c = 0; c < 3; c++)
        to[c] = from[c];
}

#endif
