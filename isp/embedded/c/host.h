/* What `decide` needs beyond the library. Only these files use the C library, and no camera needs them. */
#ifndef ISP_HOST_H
#define ISP_HOST_H

#include <stdio.h>

#include "isp.h"

/* reading.c */
/* These two write a path, and return it. */
const char *join(char path[FILENAME_MAX], const char *folder, const char *name);
const char *frame_folder(char path[FILENAME_MAX], const char *folder, unsigned long index);
/* How many frames a sequence should have, or 0 if the folder holds no sequence. */
unsigned long count_frames(const char *folder);
/* Ends the program with a message and this remedy unless the folder holds a frame's statistics. */
void require_frame(const char *folder, const char *remedy);
/* Ends the program with a message unless the folder holds frame number `index`, from this chip. */
void read_frame(const char *folder, uint64_t index, struct isp_statistics *statistics,
                struct isp_request *request);

/* printing.c */
void print_decision(const struct isp_decision *decision);
void print_steps(const struct isp_steps *steps, const struct isp_decision *decision,
                 const struct isp_registers *registers);

#endif
