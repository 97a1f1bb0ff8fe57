/* Automatic exposure through a sensor's shutter and analogue gain, for a camera that can set them.
 *
 * For each frame, state the digital gain of isp_sensor_now to isp_decide, and then call isp_sensor_advance.
 */
#ifndef ISP_SENSOR_H
#define ISP_SENSOR_H

#include "isp.h"

#define ISP_MOST_DELAY 16

/* Lines must stay below 16384, and each gain within 1 to 256. */
struct isp_sensor_limits {
    int32_t line_ns, least_lines, most_lines;
    int32_t analog_step, most_analog, most_digital;
    int32_t mains_hz; /* Lamps flicker at twice this rate. Zero leaves the shutter free. */
};

/* What one frame is exposed with. */
struct isp_sensor_setting {
    int32_t lines, analog, digital;
};

struct isp_sensor {
    struct isp_sensor_limits limits;
    int64_t total; /* The product of the lines and both gains that was last asked for. */
    int delay, first;
    struct isp_sensor_setting waiting[ISP_MOST_DELAY];
};

/* What a frame shows sets the frame `delay` after it, from 1 to ISP_MOST_DELAY. */
void isp_sensor_start(struct isp_sensor *sensor, const struct isp_sensor_limits *limits, int delay,
                      int64_t total);
/* What the coming frame is exposed with. */
struct isp_sensor_setting isp_sensor_now(const struct isp_sensor *sensor);
/* Take that frame's statistics, and give the setting to write to the sensor. */
struct isp_sensor_setting isp_sensor_advance(struct isp_sensor *sensor,
                                             const struct isp_statistics *statistics);

#endif
