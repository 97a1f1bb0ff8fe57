/* The statistics as the estimators see them: at a chosen size, and free of exposure. */
#include "internal.h"

static int64_t brightest(const uint32_t rgb[3])
{
    return larger(rgb[0], larger(rgb[1], rgb[2]));
}

static int64_t peak_of_valid(const struct isp_workspace *work)
{
    int64_t peak = 0;
    for (int i = 0; i < work->image.rows * work->image.columns; i++)
        if (work->image.valid[i])
            peak = larger(peak, brightest(work->scratch.boxes.means[i]));
    return peak;
}

/* From the means to an image whose largest value is one. */
static void normalize(struct isp_workspace *work)
{
    struct isp_image *image = &work->image;
    int64_t peak = peak_of_valid(work);
    image->valid_count = 0;
    for (int i = 0; i < image->rows * image->columns; i++) {
        image->valid_count += image->valid[i];
        for (int c = 0; c < 3; c++)
            image->rgb[i][c] = image->valid[i] ? (int32_t)divide(work->scratch.boxes.means[i][c], peak) : 0;
    }
}

void isp_whole_image(const struct isp_statistics *statistics, struct isp_workspace *work)
{
    work->image.rows = statistics->rows;
    work->image.columns = statistics->columns;
    for (int i = 0; i < statistics->rows * statistics->columns; i++) {
        for (int c = 0; c < 3; c++)
            work->scratch.boxes.means[i][c] = statistics->zones[i][c];
        work->image.valid[i] = statistics->valid[i] && brightest(work->scratch.boxes.means[i]) > 0;
    }
    normalize(work);
}

/* How much of a box a zone covers along one axis, where a whole box is `zones`. */
static int32_t overlap(int zone, int zones, int box, int boxes)
{
    int32_t start = zone * boxes, end = start + boxes, box_start = box * zones, box_end = box_start + zones;
    return (end < box_end ? end : box_end) - (start > box_start ? start : box_start);
}

/* The mean of the valid zones in one box, each weighed by its overlap. Gives the sum of those weights. */
static int32_t average_box(const struct isp_statistics *statistics, const struct isp_image *image,
                           int y, int x, uint32_t mean[3])
{
    int rows = statistics->rows, columns = statistics->columns, left = x * columns / image->columns;
    int64_t sums[3] = {0};
    int32_t area = 0;
    for (int row = y * rows / image->rows; row * image->rows < (y + 1) * rows; row++) {
        int32_t height = overlap(row, rows, y, image->rows);
        for (int column = left; column * image->columns < (x + 1) * columns; column++) {
            if (!statistics->valid[row * columns + column])
                continue;
            int32_t weight = height * overlap(column, columns, x, image->columns);
            for (int c = 0; c < 3; c++)
                sums[c] += (int64_t)weight * statistics->zones[row * columns + column][c];
            area += weight;
        }
    }
    for (int c = 0; c < 3; c++)
        mean[c] = (uint32_t)divide(sums[c], area);
    return area;
}

/* Training images have clipped highlights at their maximum, and a camera's statistics leave such zones out.
 * Dropping the boxes within 2% of the brightest makes the two alike. */
static void drop_brightest(struct isp_workspace *work)
{
    bool *valid = work->image.valid;
    int size = work->image.rows * work->image.columns, count = 0, kept = 0;
    int64_t limit = 49 * peak_of_valid(work);
    for (int i = 0; i < size; i++) {
        count += valid[i];
        kept += valid[i] && 50 * brightest(work->scratch.boxes.means[i]) < limit;
    }
    if (count > 16 && 2 * kept > count)
        for (int i = 0; i < size; i++)
            valid[i] = valid[i] && 50 * brightest(work->scratch.boxes.means[i]) < limit;
}

void isp_working_image(const struct isp_statistics *statistics, struct isp_workspace *work)
{
    struct isp_image *image = &work->image;
    bool *covered = work->scratch.boxes.covered, any_covered = false;
    image->rows = (int)smaller(statistics->rows, ISP_IMAGE_ROWS);
    image->columns = (int)smaller(statistics->columns, ISP_IMAGE_COLUMNS);
    int size = image->rows * image->columns;
    for (int i = 0; i < size; i++) {
        uint32_t *mean = work->scratch.boxes.means[i];
        int32_t area = average_box(statistics, image, i / image->columns, i % image->columns, mean);
        image->valid[i] = brightest(mean) > 0;
        covered[i] = image->valid[i] && 2 * area >= statistics->rows * statistics->columns;
        any_covered = any_covered || covered[i];
    }
    /* A box at the rim of a highlight or a mask says little, unless there is nothing else. */
    for (int i = 0; i < size && any_covered; i++)
        image->valid[i] = covered[i];
    drop_brightest(work);
    normalize(work);
    for (int i = 0; i < size; i++)
        for (int c = 0; c < 3; c++)
            work->logs[i][c] = (int32_t)isp_log2(image->rgb[i][c]);
}
