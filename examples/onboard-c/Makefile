CFLAGS ?= -O2
WARNINGS = -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wstrict-prototypes -Wvla -Werror
CORE = arithmetic.o begin.o table.o reports.o onboard.o

onboard: main.o $(CORE)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ main.o $(CORE)

# The core as one object, to link into flight software or to measure.
core.o: $(CORE)
	$(CC) -r -nostdlib -o $@ $(CORE)

$(CORE): ENVIRONMENT = -ffreestanding -fno-stack-protector

%.o: %.c onboard.h internal.h
	$(CC) -std=c99 $(WARNINGS) $(ENVIRONMENT) $(CPPFLAGS) $(CFLAGS) -c -o $@ $<

clean:
	rm -f onboard *.o *.su

.PHONY: clean
