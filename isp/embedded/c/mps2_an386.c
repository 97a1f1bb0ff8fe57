/* What `decide` needs to run on QEMU's Cortex-M4 board, and to tell what each frame costs there. */
#include <stdio.h>
#include <stdlib.h>

#include "isp.h"

/* A timer that counts down at 25 MHz. Under `-icount shift=0`, an instruction takes a nanosecond. */
#define TIMER ((volatile uint32_t *)0x40000000)
enum { CONTROL, VALUE, RELOAD };
#define INSTRUCTIONS_PER_TICK 40

#define WATCHED_WORDS 4096
#define PAINT 0xa5c3e187

extern char stack_top[];
void _start(void);

static void fault(void)
{
    _Exit(3);
}

__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*handlers[6])(void);
} vectors = {stack_top, {_start, fault, fault, fault, fault, fault}};

/* The linker's --wrap sends the calls of isp_decide here. */
void __real_isp_decide(struct isp_state *, const struct isp_statistics *, const struct isp_request *,
                       struct isp_workspace *, struct isp_decision *);

void __wrap_isp_decide(struct isp_state *state, const struct isp_statistics *statistics,
                       const struct isp_request *request, struct isp_workspace *work,
                       struct isp_decision *decision)
{
    volatile uint32_t *stack;
    __asm__ volatile("mov %0, sp" : "=r"(stack));
    for (int depth = 1; depth <= WATCHED_WORDS; depth++)
        stack[-depth] = PAINT;
    TIMER[RELOAD] = TIMER[VALUE] = UINT32_MAX;
    TIMER[CONTROL] = 1;

    __real_isp_decide(state, statistics, request, work, decision);

    unsigned long long ticks = UINT32_MAX - TIMER[VALUE];
    int depth = WATCHED_WORDS;
    while (stack[-depth] == PAINT)
        depth--;
    int held = sizeof *state + sizeof *statistics + sizeof *request + sizeof *work + sizeof *decision;
    fprintf(stderr, "cost: %llu instructions, %d bytes of structures, %d bytes of stack\n",
            ticks * INSTRUCTIONS_PER_TICK, held, 4 * depth);
}
