BUILD ?= build
CFLAGS ?= -O2
WARNINGS := -std=c99 -Wall -Wextra -Wpedantic -Wconversion -Wshadow
SOURCES := $(wildcard *.c ../*.c)

$(BUILD)/example-gateway: $(SOURCES) $(wildcard *.h ../*.h)
	mkdir -p $(BUILD)
	$(CC) $(WARNINGS) $(CFLAGS) -DBS_DETOURS=1 -I.. -o $@ $(SOURCES)
