/* sensor_driver SEQUENCE FRAMES DELAY TOTAL LIMITS...: print what each frame is exposed with. */
#include <stdio.h>
#include <stdlib.h>

#include "host.h"
#include "sensor.h"

int main(int count, char **words)
{
    static struct isp_statistics statistics;
    struct isp_request request;
    struct isp_sensor sensor;
    char folder[FILENAME_MAX];
    int32_t given[10] = {0};
    for (int i = 2; i < count; i++)
        given[i - 2] = atoi(words[i]);
    struct isp_sensor_limits limits = {given[3], given[4], given[5], given[6], given[7], given[8], given[9]};
    isp_sensor_start(&sensor, &limits, given[1], given[2]);
    for (int frame = 0; frame < given[0]; frame++) {
        struct isp_sensor_setting now = isp_sensor_now(&sensor);
        printf("%ld %ld %ld\n", (long)now.lines, (long)now.analog, (long)now.digital);
        snprintf(folder, sizeof folder, "%s/frame-%04d", words[1], frame);
        read_frame(folder, (uint64_t)frame, &statistics, &request);
        isp_sensor_advance(&sensor, &statistics);
    }
    return 0;
}
