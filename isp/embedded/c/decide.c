/* decide [--steps] EXPORT...
 *
 * Runs the firmware on the statistics files of each export, and prints a line of JSON for each frame.
 */
#include <stdio.h>
#include <string.h>

#include "host.h"

static struct isp_state state;
static struct isp_statistics statistics;
static struct isp_workspace work;

static void decide_frame(const char *folder, bool with_steps)
{
    struct isp_request request;
    struct isp_decision decision;
    struct isp_registers registers;
    read_frame(folder, state.frame, &statistics, &request);
    isp_decide(&state, &statistics, &request, &work, &decision);
    isp_to_registers(&decision, &request, &registers);
    printf("{");
    print_decision(&decision);
    if (with_steps)
        print_steps(&work.steps, &decision, &registers);
    printf("}\n");
}

/* A sequence has a folder for each frame. */
static void decide_export(const char *folder, bool with_steps)
{
    char inner[FILENAME_MAX];
    isp_start(&state);
    while (snprintf(inner, sizeof inner, "%s/frame-%04lu", folder, (unsigned long)state.frame) > 0 &&
           !holds_frame(folder) && holds_frame(inner))
        decide_frame(inner, with_steps);
    if (state.frame == 0)
        decide_frame(folder, with_steps);
}

int main(int count, char **words)
{
    bool with_steps = false;
    int exports = 0;
    for (int i = 1; i < count; i++) {
        with_steps = with_steps || strcmp(words[i], "--steps") == 0;
        exports += words[i][0] != '-';
    }
    if (exports == 0 || exports + with_steps != count - 1) {
        fputs("Usage: decide [--steps] EXPORT...\nEach EXPORT is a folder that isp export wrote.\n", stderr);
        return 2;
    }
    for (int i = 1; i < count; i++)
        if (words[i][0] != '-')
            decide_export(words[i], with_steps);
    return fflush(stdout) == 0 ? 0 : 1;
}
