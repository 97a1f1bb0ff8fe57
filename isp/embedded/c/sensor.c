/* Shutter, analogue gain and digital gain. They wait together, so that all three meet in one frame. */
#include "sensor.h"

#include "internal.h"

#define NANOSECONDS INT64_C(1000000000)
#define BRIGHTEST_ZONE 32768
#define LARGEST_STEP (256 * ONE)
#define DEAD_BAND 64 /* An error below one part in this many is left, so that noise moves nothing. */
#define NEAR 8       /* One below one part in this many is halved, as a coarse meter may overstate it. */

/* Every row gets the same light in whole periods of the flicker. Below one period, nothing helps. */
static int64_t free_of_flicker(const struct isp_sensor_limits *limits, int64_t lines)
{
    int64_t per_line = 2 * (int64_t)limits->mains_hz * limits->line_ns;
    int64_t periods = (2 * lines + 1) * per_line / (2 * NANOSECONDS);
    return periods ? clamp(isp_share(periods * NANOSECONDS, per_line), limits->least_lines, lines) : lines;
}

/* The shutter goes first, since it adds no noise. Each part rounds down, and the next makes up for it. */
static struct isp_sensor_setting split(const struct isp_sensor_limits *limits, int64_t total)
{
    int64_t lines = free_of_flicker(limits, clamp(total / ONE, limits->least_lines, limits->most_lines));
    int64_t steps = larger(smaller(total / lines, limits->most_analog) - ONE, 0) / limits->analog_step;
    int64_t analog = ONE + steps * limits->analog_step;
    int64_t digital = clamp(divide(total, lines * analog), ONE, limits->most_digital);
    return (struct isp_sensor_setting){(int32_t)lines, (int32_t)analog, (int32_t)digital};
}

/* The gain that brings mean green to middle grey, with no zone counting for more than half of white. A
 * clipped window reads the same at any exposure, and would otherwise make the loop creep. */
static int64_t gain_for_gray(const struct isp_statistics *statistics)
{
    for (int64_t gain = 0;;) { /* Each pass raises the gain and limits more zones, or is the last. */
        int64_t count = 0, limited = 0, sum = 0;
        for (int zone = 0; zone < ISP_METER_ZONES; zone++) {
            /* The top of what the mean may stand for, or a coarse meter would overshoot in the dark. */
            int64_t mean = (2 * (int64_t)statistics->meter[zone] + 1) << (16 - ISP_METER_BITS) >> 1;
            int64_t points = statistics->meter_counts[zone];
            count += points;
            if (mean * gain <= BRIGHTEST_ZONE * ONE)
                sum += mean * points;
            else
                limited += points;
        }
        if (count == 0)
            return ONE;
        int64_t wanted = MIDDLE_GRAY * count - BRIGHTEST_ZONE * limited;
        int64_t raised = smaller(wanted * ONE / larger(sum, 1), LARGEST_STEP);
        if (raised <= gain)
            return gain;
        gain = raised;
    }
}

/* The target builds on what the frame really had. Building on the last total would correct the same error
 * once for each frame that is still on its way, and overshoot. */
static int64_t next_total(const struct isp_sensor *sensor, const struct isp_statistics *statistics)
{
    const struct isp_sensor_limits *limits = &sensor->limits;
    struct isp_sensor_setting applied = isp_sensor_now(sensor);
    int64_t total = sensor->total;
    int64_t most = multiply((int64_t)limits->most_lines * limits->most_analog, limits->most_digital);
    int64_t wanted = multiply((int64_t)applied.lines * applied.analog, gain_for_gray(statistics));
    int64_t target = clamp(wanted, limits->least_lines * ONE, most), error = magnitude(target - total);
    if (error * DEAD_BAND < total)
        return total;
    return error * NEAR < total ? (total + target) >> 1 : target;
}

void isp_sensor_start(struct isp_sensor *sensor, const struct isp_sensor_limits *limits, int delay,
                      int64_t total)
{
    *sensor = (struct isp_sensor){.limits = *limits, .total = total, .delay = delay};
    for (int frame = 0; frame < delay; frame++)
        sensor->waiting[frame] = split(limits, total);
}

struct isp_sensor_setting isp_sensor_now(const struct isp_sensor *sensor)
{
    return sensor->waiting[sensor->first];
}

struct isp_sensor_setting isp_sensor_advance(struct isp_sensor *sensor,
                                             const struct isp_statistics *statistics)
{
    sensor->total = next_total(sensor, statistics);
    struct isp_sensor_setting setting = split(&sensor->limits, sensor->total);
    sensor->waiting[sensor->first] = setting;
    sensor->first = (sensor->first + 1) % sensor->delay;
    return setting;
}
