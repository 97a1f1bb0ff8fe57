/* decide [--steps] [--whole-frame] EXPORT...
 *
 * Runs the firmware on the statistics files of each export, and prints a line of JSON for each frame.
 * With --whole-frame, it reads those of the frames that an export's crop was cut from.
 */
#include <stdio.h>
#include <string.h>

#include "host.h"

struct options {
    bool with_steps, whole_frame;
};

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

static void decide_part(const char *folder, struct options options)
{
    char inner[FILENAME_MAX];
    if (options.whole_frame) {
        folder = join(inner, folder, "whole_frame");
        require_frame(folder, "Give --whole-frame only for an export with --crop.");
    }
    decide_frame(folder, options.with_steps);
}

/* A sequence has a folder for each frame. */
static void decide_export(const char *folder, struct options options)
{
    char inner[FILENAME_MAX];
    unsigned long frames = count_frames(folder);
    isp_start(&state);
    if (frames == 0)
        decide_part(folder, options);
    for (unsigned long index = 0; index < frames; index++) {
        require_frame(frame_folder(inner, folder, index), "The sequence needs every frame. Export it again.");
        decide_part(inner, options);
    }
}

int main(int count, char **words)
{
    struct options options = {false, false};
    int exports = 0, unknown = 0;
    for (int i = 1; i < count; i++) {
        if (strcmp(words[i], "--steps") == 0)
            options.with_steps = true;
        else if (strcmp(words[i], "--whole-frame") == 0)
            options.whole_frame = true;
        else if (words[i][0] == '-')
            unknown++;
        else
            exports++;
    }
    if (exports == 0 || unknown > 0) {
        fputs("Usage: decide [--steps] [--whole-frame] EXPORT...\n"
              "Each EXPORT is a folder that isp export wrote.\n", stderr);
        return 2;
    }
    for (int i = 1; i < count; i++)
        if (words[i][0] != '-')
            decide_export(words[i], options);
    return fflush(stdout) == 0 ? 0 : 1;
}
