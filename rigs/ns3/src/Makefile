BUILD ?= build
ROOT := ../../..
KIT := $(ROOT)/firmware_protocol/c
RELEASED := $(ROOT)/tests/release/r1/c
TODAY := -DBS_DETOURS=1 -I$(KIT) -I$(KIT)/example
KIT_HEADERS := $(wildcard $(KIT)/*.h)
RELEASED_SOURCES := $(wildcard $(RELEASED)/kit/*.c) $(addprefix $(RELEASED)/example/,sensor.c gateway.c links.c aes.c)

$(BUILD)/mesh: $(BUILD)/rig.o $(BUILD)/kit.o $(BUILD)/released.so
	$(CXX) -o $@ $(abspath $^) $(addprefix -lns3-,lr-wpan spectrum propagation mobility network core)

# As one unit, because reading ns-3's headers takes most of the time.
$(BUILD)/rig.o: $(wildcard *.cc *.h) $(KIT_HEADERS) | $(BUILD)
	$(CXX) -std=c++17 -O1 -Wall $(TODAY) $(addprefix -include ,$(filter-out main.cc,$(wildcard *.cc))) -c -o $@ main.cc

$(BUILD)/kit.o: $(wildcard $(KIT)/*.c) $(KIT)/example/aes.c $(KIT_HEADERS) | $(BUILD)
	$(CC) -std=c99 -O1 $(TODAY) -r -o $@ $(filter %.c,$^)

$(BUILD)/released.so: released_firmware.c released_firmware.h | $(BUILD)
	$(CC) -shared -fPIC -fvisibility=hidden -I$(RELEASED)/kit -I$(RELEASED)/example -o $@ $< $(RELEASED_SOURCES)

$(BUILD):
	mkdir -p $@
