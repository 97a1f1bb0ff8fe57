/* QEMU's Cortex-M4 board. Its loader fills both memories, and newlib's start-up code clears .bss. */
MEMORY
{
    CODE (rx) : ORIGIN = 0x00000000, LENGTH = 4M
    DATA (rw) : ORIGIN = 0x21000000, LENGTH = 16M
}

stack_top = ORIGIN(DATA) + LENGTH(DATA);

SECTIONS
{
    .text : { KEEP(*(.vectors)) *(.text*) KEEP(*(.init)) KEEP(*(.fini)) *(.rodata*) } > CODE
    .ARM.exidx : { *(.ARM.exidx*) } > CODE
    .data : { *(.data*) } > DATA
    .bss : { __bss_start__ = .; *(.bss*) *(COMMON) __bss_end__ = .; } > DATA
    __end__ = ALIGN(8);
    end = __end__;
}
