/* What `decide` needs beyond the library. Only these files use the C library, and no camera needs them. */
#ifndef ISP_HOST_H
#define ISP_HOST_H

#include "isp.h"

/* reading.c */
bool holds_frame(const char *folder);
/* Ends the program with a message unless the folder holds frame number `index`, from this chip. */
void read_frame(const char *folder, uint64_t index, struct isp_statistics *statistics,
                struct isp_request *request);

/* printing.c */
void print_decision(const struct isp_decision *decision);
void print_steps(const struct isp_steps *steps, const struct isp_decision *decision,
                 const struct isp_registers *registers);

#endif
