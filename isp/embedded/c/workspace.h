/* The memory that one call of isp_decide works in. */
#ifndef ISP_WORKSPACE_H
#define ISP_WORKSPACE_H

#include <stdbool.h>
#include <stdint.h>

#include "config.h"

#define ISP_IMAGE_ZONES (ISP_IMAGE_ROWS * ISP_IMAGE_COLUMNS)
#define ISP_TINTS 32   /* Bins of a chroma histogram along u + v, */
#define ISP_WARMTHS 64 /* and along u - v. Both axes wrap. */
#define ISP_CHANNELS 8 /* Kinds of evidence, each with a histogram. */
#define ISP_BLOCKS 16  /* Local extremes are taken on at most this many blocks each way. */
#define ISP_IMAGE_FEATURES 42
#define ISP_FEATURES (ISP_IMAGE_FEATURES + 5 * ISP_EXPERTS + 2 * ISP_CHANNELS)
#define ISP_VOICES (ISP_EXPERTS + 2) /* The experts, the filter and the consensus. */

/* log2(R/G) and log2(B/G), in the space that all cameras share. */
struct isp_chroma {
    int32_t u, v;
};

/* The statistics as the estimators see them. The largest value is one, and invalid zones hold 0. */
struct isp_image {
    int rows, columns, valid_count;
    int32_t rgb[ISP_IMAGE_ZONES][3];
    bool valid[ISP_IMAGE_ZONES];
};

/* Each step's result, under its name in an export's manifest. A count of 0 says that a step did not run. */
struct isp_steps {
    int meter_count, expert_count, chroma_count, feature_count, vote_count;
    int filter_count, weight_count, bank_count;
    int64_t meter[4];
    int32_t estimates[ISP_EXPERTS][3];
    struct isp_chroma chromas[ISP_EXPERTS], corrected[ISP_EXPERTS], centers[ISP_CHANNELS], filter;
    int32_t spread;
    int32_t features[ISP_FEATURES], votes[ISP_VOICES], weights[ISP_VOICES];
    int32_t light[3], confidence;
    int32_t bank_weights[ISP_BANK_LIGHTS];
};

struct isp_workspace {
    struct isp_steps steps;
    struct isp_image image;
    int32_t logs[ISP_IMAGE_ZONES][3];
    /* No two of these are in use at once. */
    union {
        struct {
            uint32_t means[ISP_IMAGE_ZONES][3];
            bool covered[ISP_IMAGE_ZONES];
        } boxes;
        struct {
            int32_t rgb[ISP_IMAGE_ZONES][3];
            int64_t line[ISP_IMAGE_COLUMNS][4];
        } smoothed;
        struct {
            int32_t sums[ISP_IMAGE_ZONES];
            bool valid[ISP_IMAGE_ZONES];
        } haar;
#if ISP_HISTOGRAMS
        struct {
            int32_t blocks[ISP_BLOCKS][ISP_BLOCKS][3];
            int64_t counts[ISP_TINTS][ISP_WARMTHS];
            int64_t scores[ISP_CANDIDATE_ROWS][ISP_WARMTHS], warm_scores[ISP_CANDIDATE_ROWS][ISP_WARMTHS];
        } chroma;
#endif
    } scratch;
};

#endif
