/* Printing decisions as JSON, with the names and shapes of a manifest's `control`. */
#include <stdio.h>

#include "host.h"

/* A comma between the members of a list. */
static const char *before(int member)
{
    return member ? ", " : "";
}

static void print_list(const int32_t *values, int count)
{
    printf("[");
    for (int i = 0; i < count; i++)
        printf("%s%ld", before(i), (long)values[i]);
    printf("]");
}

static void print_wide_list(const int64_t *values, int count)
{
    printf("[");
    for (int i = 0; i < count; i++)
        printf("%s%lld", before(i), (long long)values[i]);
    printf("]");
}

static void add_list(const char *name, const int32_t *values, int count)
{
    if (count > 0) {
        printf(", \"%s\": ", name);
        print_list(values, count);
    }
}

static void add_rows(const char *name, const int32_t (*rows)[3], int count)
{
    if (count > 0) {
        printf(", \"%s\": [", name);
        for (int i = 0; i < count; i++) {
            printf("%s", before(i));
            print_list(rows[i], 3);
        }
        printf("]");
    }
}

static void add_chromas(const char *name, const struct isp_chroma *chromas, int count)
{
    if (count > 0) {
        printf(", \"%s\": [", name);
        for (int i = 0; i < count; i++)
            printf("%s[%ld, %ld]", before(i), (long)chromas[i].u, (long)chromas[i].v);
        printf("]");
    }
}

void print_decision(const struct isp_decision *decision)
{
    printf("\"gains\": ");
    print_list(decision->gains, 3);
    printf(", \"exposure\": %ld", (long)decision->exposure);
    add_rows("matrix", decision->matrix, 3);
}

static void print_registers(const struct isp_registers *registers)
{
    printf(", \"registers\": {\"white_balance\": ");
    print_wide_list(registers->white_balance, 3);
    printf(", \"exposure\": ");
    print_wide_list(&registers->exposure, 1);
    printf(", \"color_matrix\": [");
    for (int i = 0; i < 3; i++) {
        printf("%s", before(i));
        print_wide_list(registers->color_matrix[i], 3);
    }
    printf("]}");
}

void print_steps(const struct isp_steps *steps, const struct isp_decision *decision,
                 const struct isp_registers *registers)
{
    const struct isp_window *next = &decision->window;
    int32_t filter[] = {steps->filter.u, steps->filter.v, steps->spread};
    int32_t window[] = {next->gains[0], next->gains[1], next->gains[2], next->least_luma, next->most_chroma};

    printf(", \"steps\": {\"white\": ");
    print_list(decision->white, 3);
    if (steps->meter_count) {
        printf(", \"meter\": ");
        print_wide_list(steps->meter, steps->meter_count);
    }
    add_rows("estimates", steps->estimates, steps->expert_count);
    add_chromas("chromas", steps->chromas, steps->chroma_count);
    add_chromas("corrected", steps->corrected, steps->chroma_count);
    add_list("filter", filter, 3 * steps->filter_count);
    add_list("features", steps->features, steps->feature_count);
    add_list("votes", steps->votes, steps->vote_count);
    add_list("weights", steps->weights, steps->weight_count);
    if (steps->light[1]) {
        add_list("light", steps->light, 3);
        printf(", \"confidence\": %ld", (long)steps->confidence);
    }
    add_list("next_window", window, ISP_NEAR_WHITE ? 5 : 0);
    add_list("bank_weights", steps->bank_weights, steps->bank_count);
    printf("}");
    print_registers(registers);
}
