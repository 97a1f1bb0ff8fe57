# make                     builds `decide` for this computer
# make emulate EXPORT=..   runs it on a Cortex-M4 under QEMU, and tells what each frame costs
# make size                tells the library's size on a Cortex-M4

LIBRARY = isp.c exposure.c sensor.c white.c search.c smoothing.c matrix.c registers.c \
	chain.c image.c estimators.c correction.c evidence.c histogram.c filter.c features.c trees.c weighing.c \
	space.c arithmetic.c camera.c
HOST = decide.c reading.c printing.c
HEADERS = isp.h sensor.h workspace.h camera.h config.h internal.h arithmetic.h host.h

CFLAGS ?= -O2
STRICT = -std=c99 -Wall -Wextra -pedantic
M4 = arm-none-eabi-gcc $(STRICT) -O2 -mcpu=cortex-m4 -mthumb -mfloat-abi=soft \
	-ffunction-sections -Wl,--gc-sections
EXPORT ?= ..

decide: $(LIBRARY) $(HOST) $(HEADERS)
	$(CC) $(STRICT) $(CFLAGS) $(LIBRARY) $(HOST) $(LDFLAGS) -o $@

decide-m4.elf: $(LIBRARY) $(HOST) $(HEADERS) mps2_an386.c mps2_an386.ld
	$(M4) --specs=rdimon.specs -T mps2_an386.ld -Wl,--wrap=isp_decide $(LIBRARY) $(HOST) mps2_an386.c -o $@

# The library alone, with the few routines that the compiler calls.
library-m4.elf: $(LIBRARY) $(HEADERS)
	$(M4) -nostartfiles -Wl,-e,isp_decide,-u,isp_start,-u,isp_to_registers \
		-Wl,-u,isp_sensor_start,-u,isp_sensor_now,-u,isp_sensor_advance $(LIBRARY) -o $@

emulate: decide-m4.elf
	@qemu-system-arm -machine mps2-an386 -display none -monitor none -serial none -icount shift=0 \
		-semihosting -kernel $< -append "$(EXPORT)"

size: library-m4.elf
	@arm-none-eabi-size $<

clean:
	rm -f decide decide-m4.elf library-m4.elf

.PHONY: emulate size clean
