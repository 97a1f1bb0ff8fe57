/* Reading an export's statistics files, which hold a hexadecimal word on each line. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include "host.h"

#define HEADER "statistics.frame.hex"
#define HEADER_VERSION 1
#define WIDEST_GAP 100 /* How far to look past a missing frame. */

struct source {
    char path[FILENAME_MAX];
    FILE *file;
};

static void fail(const struct source *source, const char *cause)
{
    fprintf(stderr, "decide: %s: %s\n", source->path, cause);
    exit(1);
}

const char *join(char path[FILENAME_MAX], const char *folder, const char *name)
{
    if (snprintf(path, FILENAME_MAX, "%s/%s", folder, name) >= FILENAME_MAX) {
        fprintf(stderr, "decide: %s: is too long a path. Give a shorter one.\n", folder);
        exit(1);
    }
    return path;
}

const char *frame_folder(char path[FILENAME_MAX], const char *folder, unsigned long index)
{
    char name[32];
    snprintf(name, sizeof name, "frame-%04lu", index);
    return join(path, folder, name);
}

static bool try_open(struct source *source, const char *folder, const char *name)
{
    source->file = fopen(join(source->path, folder, name), "r");
    return source->file != NULL;
}

static void open_words(struct source *source, const char *folder, const char *name)
{
    if (!try_open(source, folder, name))
        fail(source, "cannot be read. Give a folder that this release's isp export wrote.");
}

static int skip_space(struct source *source)
{
    int letter;
    do
        letter = getc(source->file);
    while (isspace(letter));
    return letter;
}

static uint32_t next_word(struct source *source, uint32_t least, uint32_t most)
{
    uint64_t word = 0;
    int letter = skip_space(source);
    if (letter == EOF)
        fail(source, "ends too soon. Give a whole export of the chip that this firmware is for.");
    for (; isxdigit(letter) && word <= most; letter = getc(source->file))
        word = 16 * word + (uint64_t)(isdigit(letter) ? letter - '0' : tolower(letter) - 'a' + 10);
    if (word < least || word > most)
        fail(source, "holds a value out of range. Give an export of the chip that this firmware is for.");
    if (letter != EOF && !isspace(letter))
        fail(source, "holds something other than hexadecimal words. Export it again.");
    return (uint32_t)word;
}

static void close_words(struct source *source)
{
    if (skip_space(source) != EOF)
        fail(source, "has too many words. Give an export of the chip that this firmware is for.");
    fclose(source->file);
}

static void read_words(const char *folder, const char *name, uint16_t *words, int count, int bits)
{
    struct source source;
    open_words(&source, folder, name);
    for (int i = 0; i < count; i++)
        words[i] = (uint16_t)next_word(&source, 0, (UINT32_C(1) << bits) - 1);
    close_words(&source);
}

static void read_zones(const char *folder, struct isp_statistics *statistics)
{
    struct source means, valid, count;
    open_words(&means, folder, "statistics.hex");
    open_words(&valid, folder, "statistics.valid.hex");
    for (int i = 0; i < statistics->rows * statistics->columns; i++) {
        for (int c = 0; c < 3; c++)
            statistics->zones[i][c] = (uint16_t)next_word(&means, 0, (UINT32_C(1) << ISP_ZONE_BITS) - 1);
        statistics->valid[i] = (uint8_t)next_word(&valid, 0, 1);
    }
    close_words(&means);
    close_words(&valid);
    if (ISP_NEAR_WHITE) {
        open_words(&count, folder, "statistics.count.hex");
        statistics->window_count = next_word(&count, 0, UINT32_MAX);
        close_words(&count);
    }
}

static void read_request(struct source *header, struct isp_request *request)
{
    request->white_mode = (enum isp_mode)next_word(header, ISP_AUTO, ISP_MONOCHROME);
    for (int c = 0; c < 3; c++)
        request->white[c] = (int32_t)next_word(header, 0, INT32_MAX);
    for (int c = 0; c < 3; c++)
        request->gains[c] = (int32_t)next_word(header, 0, INT32_MAX);
    request->exposure_mode = (enum isp_mode)next_word(header, ISP_AUTO, ISP_STATED);
    request->gain = (int32_t)next_word(header, 0, INT32_MAX);
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            request->saturation[i][j] = (int32_t)next_word(header, 0, UINT32_MAX);
}

static void warn_of_signature(const char *folder, uint32_t signature)
{
    const char *how = signature ? "for another camera, chip or method" : "by code that only runs in Python";
    if (signature != ISP_SIGNATURE)
        fprintf(stderr, "decide: warning: %s was decided %s, so its manifest may hold other answers.\n",
                folder, how);
}

static bool holds_frame(const char *folder)
{
    struct source header;
    return try_open(&header, folder, HEADER) && fclose(header.file) == 0;
}

void require_frame(const char *folder, const char *remedy)
{
    if (!holds_frame(folder)) {
        fprintf(stderr, "decide: %s: is missing, or has no " HEADER ". %s\n", folder, remedy);
        exit(1);
    }
}

/* One more than the number in the last "frame-NNNN" of the manifest. Only that shows a missing last frame. */
static unsigned long listed_frames(const char *folder)
{
    struct source manifest;
    unsigned long count = 0, index;
    if (!try_open(&manifest, folder, "manifest.json"))
        return 0;
    for (int letter; (letter = getc(manifest.file)) != EOF;)
        if (letter == '"' && fscanf(manifest.file, "frame-%9lu", &index) == 1)
            count = index + 1;
    fclose(manifest.file);
    return count;
}

unsigned long count_frames(const char *folder)
{
    char inner[FILENAME_MAX];
    if (holds_frame(folder))
        return 0;
    unsigned long count = listed_frames(folder);
    for (unsigned long index = count; index <= count + WIDEST_GAP; index++)
        if (holds_frame(frame_folder(inner, folder, index)))
            count = index + 1;
    return count;
}

void read_frame(const char *folder, uint64_t index, struct isp_statistics *statistics,
                struct isp_request *request)
{
    struct source header;
    open_words(&header, folder, HEADER);
    if (next_word(&header, 0, UINT32_MAX) != HEADER_VERSION)
        fail(&header, "is of another version. Export the firmware again.");
    uint32_t signature = next_word(&header, 0, UINT32_MAX);
    if (index == 0)
        warn_of_signature(folder, signature);
    if (next_word(&header, 0, UINT32_MAX) != index)
        fail(&header, "depends on the frames before it. Give the folder of the whole sequence, "
                      "and add --whole-frame for the statistics in whole_frame.");
    statistics->rows = (int)next_word(&header, 1, ISP_ZONE_ROWS);
    statistics->columns = (int)next_word(&header, 1, ISP_ZONE_COLUMNS);
    read_request(&header, request);
    close_words(&header);

    read_zones(folder, statistics);
    read_words(folder, "statistics.histogram.hex", statistics->histogram, ISP_HISTOGRAM_BINS, 16);
    read_words(folder, "statistics.meter.hex", statistics->meter, ISP_METER_ZONES, ISP_METER_BITS);
    read_words(folder, "statistics.meter_count.hex", statistics->meter_counts, ISP_METER_ZONES, 16);
}
