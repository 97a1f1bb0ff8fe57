/* A decision in the formats of the chip's registers. Values that do not fit saturate. */
#include "internal.h"

static int64_t fitted(int64_t code, const struct isp_format *format)
{
    return clamp(code, format->least, format->most);
}

static int64_t stored(int64_t number, const struct isp_format *format)
{
    int spare = format->fraction_bits - 16;
    int64_t code = spare > 0 ? number * (INT64_C(1) << spare) : isp_share(number, INT64_C(1) << -spare);
    return fitted(code - format->implied, format);
}

void isp_to_registers(const struct isp_decision *decision, const struct isp_request *request,
                      struct isp_registers *registers)
{
    const struct isp_format *format = &isp_camera.color_matrix;
    registers->exposure = stored(decision->exposure, &isp_camera.exposure);
    for (int i = 0; i < 3; i++) {
        registers->white_balance[i] = stored(decision->gains[i], &isp_camera.white_balance);
        int64_t *row = registers->color_matrix[i], true_sum = 0;
        for (int j = 0; j < 3; j++) {
            int64_t products = 0;
            for (int k = 0; k < 3; k++)
                products += (int64_t)request->saturation[i][k] * decision->matrix[k][j];
            row[j] = stored(rescale(products), format);
            true_sum += rescale(products);
        }
        /* The diagonal takes the row's rounding error, or greys would take a tint. */
        row[i] = fitted(row[i] + stored(true_sum, format) - row[0] - row[1] - row[2], format);
    }
}
