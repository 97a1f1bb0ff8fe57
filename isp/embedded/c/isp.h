/* The control path of one camera: statistics in, decisions out.
 *
 * Gains, colours and matrices have 16 fraction bits. The caller owns all memory.
 */
#ifndef ISP_H
#define ISP_H

#include <stdbool.h>
#include <stdint.h>

#include "config.h"
#include "workspace.h"

#define ISP_ONE 65536

/* What the chip measured of one frame. */
struct isp_statistics {
    int rows, columns; /* From 1 to the chip's. Only a small frame has fewer. */
    uint16_t zones[ISP_ZONE_ROWS * ISP_ZONE_COLUMNS][3]; /* Row by row: means, or R/G, one and B/G. */
    uint8_t valid[ISP_ZONE_ROWS * ISP_ZONE_COLUMNS];
    uint32_t window_count; /* With a near-white window: the count behind the one mean. */
    uint16_t histogram[ISP_HISTOGRAM_BINS];
    uint16_t meter[ISP_METER_ZONES], meter_counts[ISP_METER_ZONES];
};

enum isp_mode { ISP_AUTO, ISP_STATED, ISP_MONOCHROME };

/* What the application asks for. */
struct isp_request {
    enum isp_mode white_mode;
    int32_t white[3], gains[3]; /* Unless the mode is ISP_AUTO: the light, and the gains that balance it. */
    enum isp_mode exposure_mode;
    int32_t gain;             /* Under ISP_AUTO, the least digital gain: ISP_ONE or more. Else the gain. */
    int32_t saturation[3][3]; /* The picture style's. The identity changes nothing. */
};

/* The registers of a near-white window. Gains have 8 fraction bits, and levels a scale of 16 bits. */
struct isp_window {
    int32_t gains[3], least_luma, most_chroma;
};

struct isp_decision {
    int32_t white[3];     /* The light in camera RGB. */
    int32_t gains[3];     /* White balance. */
    int32_t exposure;     /* The digital gain. */
    int32_t matrix[3][3]; /* From balanced camera RGB to linear sRGB, before the style's saturation. */
    struct isp_window window; /* For measuring the next frame. */
};

/* A decision in the formats of the chip's registers. */
struct isp_registers {
    int64_t white_balance[3], exposure, color_matrix[3][3];
};

struct isp_estimate {
    int32_t light[3], confidence;
};

/* One window closing in on white. */
struct isp_search {
    int step; /* 0 while the window is open. */
    bool is_first;
    uint32_t open_count;
    int32_t anchor[3];
    struct isp_estimate best;
    struct isp_window window;
};

/* What lasts from frame to frame. */
struct isp_state {
    uint64_t frame;
    int32_t next_exposure, next_white[3];
    bool has_target;
    struct isp_estimate target;
    struct isp_search search;
};

/* Call before the first frame. A still is a sequence of one. */
void isp_start(struct isp_state *state);

/* Decide for the frame that was just measured. From the second frame on, the answer depends only on earlier
 * ones. The workspace holds nothing between calls, and `work->steps` tells how the answer came about. */
void isp_decide(struct isp_state *state, const struct isp_statistics *statistics,
                const struct isp_request *request, struct isp_workspace *work, struct isp_decision *decision);

void isp_to_registers(const struct isp_decision *decision, const struct isp_request *request,
                      struct isp_registers *registers);

#endif
