/* Estimators that need no training. Each gives R, G and B at any scale, or zeros where it has no evidence. */
#include "internal.h"

#define FULL_SIZE (384 * 256)
#define MOST_REACH 96
#define HALF_LOG2_E 47274
#define FAINTEST_EDGE 256 /* A squared derivative up to this is rounding, not an edge. */
#define HEADROOM 12       /* Powers are summed this many bits up, so that the small ones survive. */
#define SQUARINGS 6

/* A Gaussian of peak 256, out to three standard deviations. Gives the place of its last tap. */
static int gaussian_taps(int64_t variance, int32_t taps[MOST_REACH + 1])
{
    int reach = 0;
    while (reach < MOST_REACH && (2 * reach + 1) * (2 * reach + 1) * ONE <= 36 * variance)
        reach++;
    for (int step = 0; step <= reach; step++)
        taps[step] = (int32_t)rescale(256 * isp_exp2(-divide(HALF_LOG2_E * step * step, variance)));
    return reach;
}

/* A Gaussian mean over the valid zones alone: down the columns into `line`, and then along it. */
static void smooth(int32_t variance, struct isp_workspace *work)
{
    const struct isp_image *image = &work->image;
    int64_t (*line)[4] = work->scratch.smoothed.line;
    int32_t taps[MOST_REACH + 1];
    int rows = image->rows, columns = image->columns;
    int reach = gaussian_taps(isp_share((int64_t)variance * rows * columns, FULL_SIZE), taps);
    for (int y = 0; y < rows; y++) {
        for (int x = 0; x < columns; x++) {
            line[x][0] = line[x][1] = line[x][2] = line[x][3] = 0;
            for (int other = y > reach ? y - reach : 0; other <= y + reach && other < rows; other++) {
                int64_t tap = taps[magnitude(other - y)];
                for (int c = 0; c < 3; c++)
                    line[x][c] += tap * image->rgb[other * columns + x][c];
                line[x][3] += tap * image->valid[other * columns + x];
            }
        }
        for (int x = 0; x < columns; x++) {
            int64_t sums[4] = {0};
            for (int other = x > reach ? x - reach : 0; other <= x + reach && other < columns; other++)
                for (int c = 0; c < 4; c++)
                    sums[c] += taps[magnitude(other - x)] * line[other][c];
            for (int c = 0; c < 3; c++)
                work->scratch.smoothed.rgb[y * columns + x][c] =
                    image->valid[y * columns + x] ? (int32_t)isp_share(sums[c], sums[3]) : 0;
        }
    }
}

static bool is_surrounded(const struct isp_image *image, int i)
{
    int y = i / image->columns, x = i % image->columns;
    if (y == 0 || x == 0 || y == image->rows - 1 || x == image->columns - 1)
        return false;
    for (int row = i - image->columns; row <= i + image->columns; row += image->columns)
        if (!(image->valid[row - 1] && image->valid[row] && image->valid[row + 1]))
            return false;
    return true;
}

/* A smoothed zone, or four times its squared derivative. It is not rescaled, and needs 3 x 3 valid zones. */
static void values_at(const struct isp_workspace *work, int order, int i, int64_t values[3])
{
    const int32_t (*rgb)[3] = work->scratch.smoothed.rgb;
    int up = i - work->image.columns, down = i + work->image.columns;
    bool has_derivative = order > 0 && is_surrounded(&work->image, i);
    for (int c = 0; c < 3; c++) {
        if (!has_derivative) {
            values[c] = order == 0 ? rgb[i][c] : 0;
        } else if (order == 1) {
            int64_t across = rgb[i + 1][c] - rgb[i - 1][c], along = rgb[down][c] - rgb[up][c];
            values[c] = across * across + along * along;
        } else {
            int64_t across = rgb[i + 1][c] + rgb[i - 1][c] - 2 * rgb[i][c];
            int64_t along = rgb[down][c] + rgb[up][c] - 2 * rgb[i][c];
            int64_t twist = rgb[down + 1][c] + rgb[up - 1][c] - rgb[down - 1][c] - rgb[up + 1][c];
            values[c] = 4 * (across * across + along * along) + twist * twist;
        }
    }
}

static void minkowski(const struct isp_estimator *estimator, struct isp_workspace *work, int64_t rgb[3])
{
    int size = work->image.rows * work->image.columns, order = estimator->order;
    int64_t power = estimator->power, values[3], sums[3] = {0}, peaks[3] = {0}, terms[3] = {0}, logs[3];
    smooth(estimator->variance, work);
    for (int i = 0; i < size; i++) {
        values_at(work, order, i, values);
        for (int c = 0; c < 3; c++) {
            sums[c] += values[c];
            peaks[c] = larger(peaks[c], values[c]);
        }
    }
    bool is_simple = order == 0 && (power == ONE || power == 0);
    for (int c = 0; c < 3; c++) {
        rgb[c] = !is_simple ? 0 : power == ONE ? sums[c] : peaks[c];
        logs[c] = isp_log2(peaks[c]);
    }
    if (is_simple || larger(peaks[0], larger(peaks[1], peaks[2])) <= (order ? FAINTEST_EDGE : 0))
        return;

    /* In logarithms, any power is a product, and no power can overflow. */
    if (power != 0) {
        for (int i = 0; i < size; i++) {
            values_at(work, order, i, values);
            for (int c = 0; c < 3; c++)
                terms[c] += isp_exp2(multiply(isp_log2(values[c]) - logs[c], power) + HEADROOM * ONE);
        }
        for (int c = 0; c < 3; c++)
            logs[c] += divide(isp_log2(terms[c]), power);
    }
    int64_t largest = larger(logs[0], larger(logs[1], logs[2]));
    for (int c = 0; c < 3; c++)
        rgb[c] = isp_exp2(isp_share(logs[c] - largest, order ? 2 : 1));
}

static int64_t along(const int32_t axis[3], const int32_t rgb[3])
{
    return (int64_t)axis[0] * rgb[0] + (int64_t)axis[1] * rgb[1] + (int64_t)axis[2] * rgb[2];
}

/* The rank-th smallest place of a valid zone along the axis, from 1. Bisection needs no memory to sort in. */
static int64_t place_of_rank(const struct isp_image *image, const int32_t axis[3], int rank)
{
    int64_t low = 0, high = (ONE + 2) * ONE;
    while (low < high) {
        int64_t middle = (low + high) / 2;
        int count = 0;
        for (int i = 0; i < image->rows * image->columns; i++)
            count += image->valid[i] && along(axis, image->rgb[i]) <= middle;
        if (count >= rank)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

/* Each squaring doubles the lead of the first eigenvalue over the second. */
static void square(int64_t moments[3][3])
{
    int64_t peak = 0, unit[3][3];
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            peak = larger(peak, moments[i][j]);
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            unit[i][j] = divide(moments[i][j], peak);
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            moments[i][j] =
                rescale(unit[i][0] * unit[0][j] + unit[i][1] * unit[1][j] + unit[i][2] * unit[2][j]);
}

/* The first principal component of the darkest and the brightest zones. */
static void principal_component(int32_t per_mille, const struct isp_image *image, int64_t rgb[3])
{
    int size = image->rows * image->columns, rank = (int)larger(image->valid_count * per_mille / 1000, 1);
    int64_t sums[3] = {0}, moments[3][3] = {{0}};
    int32_t axis[3];
    for (int i = 0; i < size; i++)
        for (int c = 0; c < 3; c++)
            sums[c] += image->rgb[i][c];
    for (int c = 0; c < 3; c++)
        axis[c] = (int32_t)divide(sums[c], sums[0] + sums[1] + sums[2]);
    int64_t dark = place_of_rank(image, axis, rank);
    int64_t bright = place_of_rank(image, axis, image->valid_count + 1 - rank);
    for (int i = 0; i < size; i++) {
        int64_t place = along(axis, image->rgb[i]);
        if (place <= dark || place >= bright)
            for (int c = 0; c < 3; c++)
                for (int d = 0; d < 3; d++)
                    moments[c][d] += (int64_t)image->rgb[i][c] * image->rgb[i][d];
    }
    for (int c = 0; c < 3; c++)
        for (int d = 0; d < 3; d++)
            moments[c][d] = rescale(moments[c][d]);
    for (int round = 0; round < SQUARINGS; round++)
        square(moments);
    for (int c = 0; c < 3; c++)
        rgb[c] = moments[c][0] + moments[c][1] + moments[c][2];
}

/* Without evidence the light is grey world's, and without any zone it is daylight. */
void isp_run_estimator(const struct isp_estimator *estimator, struct isp_workspace *work, int32_t light[3])
{
    static const struct isp_estimator gray_world = {.power = ISP_ONE};
    int64_t rgb[3];
    if (work->image.valid_count == 0) {
        isp_to_camera((struct isp_chroma){DAYLIGHT_U, DAYLIGHT_V}, light);
        return;
    }
    if (estimator->per_mille > 0)
        principal_component(estimator->per_mille, &work->image, rgb);
    else
        minkowski(estimator, work, rgb);
    if (!(rgb[0] || rgb[1] || rgb[2]))
        minkowski(&gray_world, work, rgb);
    isp_as_light(rgb, light);
}
