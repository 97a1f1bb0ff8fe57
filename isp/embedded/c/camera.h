/* The layout of a camera's tables. The values are in camera.c, and the sizes and types in config.h. */
#ifndef ISP_CAMERA_H
#define ISP_CAMERA_H

#include <stdbool.h>
#include <stdint.h>

#include "config.h"

enum isp_method {
    ISP_METHOD_PLAIN,     /* One estimator on all zones. */
    ISP_METHOD_CORRECTED, /* One estimator on the working image, corrected. */
    ISP_METHOD_FILTER,
    ISP_METHOD_BS,
    ISP_METHOD_CB,
    ISP_METHOD_FB,
    ISP_METHOD_DEFAULT
};
enum isp_correction { ISP_CORRECTION_NONE, ISP_CORRECTION_PROJECTIVE, ISP_CORRECTION_APAP_LUT };
enum isp_vote { ISP_VOTE_SQUARES, ISP_VOTE_WEIGHTS, ISP_VOTE_CHOICE };

struct isp_estimator {
    int32_t per_mille; /* Above 0: PCA, with this share of the zones from each end. Else a Minkowski norm: */
    int32_t order;     /* of the zones, or of their first or second derivative, */
    int32_t power;     /* to this power of the values or squared derivatives, or 0 for their maximum, */
    int32_t variance;  /* after a Gaussian of this variance, in zones of a 384 x 256 image. */
};

/* Full binary trees. Node n leads to 2n + 1, or above its threshold to 2n + 2. */
struct isp_forest {
    int trees, nodes;
    const uint8_t *features;           /* trees x nodes */
    const isp_threshold_t *thresholds; /* trees x nodes */
    const uint8_t *leaves;             /* trees x (nodes + 1) */
};

struct isp_filter {
    int channels, rows;         /* Histograms that it reads, and rows of candidate lights. */
    unsigned used;              /* A bit for each channel whose taps are not all zero. */
    const isp_tap_t *taps;      /* channels x 32 x 64 */
    const isp_tap_t *warm_taps; /* channels x 16 x 32, or none */
    const isp_bias_t *bias;     /* rows x 64 */
};

struct isp_format {
    int fraction_bits;
    int64_t implied, least, most; /* What is taken off a code before it is stored, and the stored range. */
};

/* Tables that the method cannot reach on this chip are null. */
struct isp_camera {
    const int32_t *log2, *exp2; /* 256 segments of one octave, with 24 fraction bits. */
    int32_t space_scale[2], space_offset[2];

    enum isp_method method;
    struct isp_estimator estimators[ISP_EXPERTS];
    int gray_world; /* Which of them is left when the zones show no structure. */

    enum isp_correction correction;
    const isp_lut_t *projective; /* experts x 3 x 3 */
    const isp_lut_t *lut;        /* experts x nodes x nodes x 3 x 3 */
    int lut_nodes;
    int32_t lut_origin[ISP_EXPERTS][2], lut_density[ISP_EXPERTS][2];

    struct isp_forest forest; /* The class trees under CB, and otherwise the expert trees. */
    enum isp_vote vote;
    int32_t rejection;
    uint8_t choices[4]; /* The expert for indoor, outdoor and ambiguous scenes, and the best single one. */

    struct isp_filter filter, ratio_filter;
    int32_t gate_bias[ISP_EXPERTS], gate_slopes[3], error_line[3];
    bool is_generic;
    int32_t trusted_tint;

    int32_t bank_gains[ISP_BANK_LIGHTS][3];
    int32_t bank_auto_matrices[ISP_BANK_LIGHTS][3][3], bank_manual_matrices[ISP_BANK_LIGHTS][3][3];

    uint64_t interval, settle;
    int32_t speed;

    struct isp_format white_balance, exposure, color_matrix;
};

extern const struct isp_camera isp_camera;

#endif
