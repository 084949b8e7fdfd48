/* A gateway and six sensors in one process, behind a pseudo-terminal. See docs/porting.md. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "gateway.h"
#include "host.h"
#include "sensor.h"

enum { NETWORK_ID = 7, WAIT_MS = 10, BAD_INPUT = 2 };

static gateway the_gateway;
static sensor sensors[SENSOR_COUNT];
static sensor_flash flashes[SENSOR_COUNT];

static uint32_t least(uint32_t a, uint32_t b) {
    return a < b ? a : b;
}

/* With no variable the key stays all zeros, which is the station's development key. */
static bool read_key(uint8_t key[16]) {
    const char *hex = getenv("BASESTATION_NETWORK_KEY");
    if (!hex || !*hex)
        return true;
    if (strlen(hex) != 32 || strspn(hex, "0123456789abcdefABCDEF") != 32)
        return false;
    for (unsigned i = 0; i < 16; i++) {
        char digits[] = {hex[2 * i], hex[2 * i + 1], '\0'};
        key[i] = (uint8_t)strtoul(digits, NULL, 16);
    }
    return true;
}

static void power_on(const uint8_t key[16]) {
    /* A board counts its boots in flash. This program has none, so it borrows the time. */
    uint32_t boots = (uint32_t)time(NULL) ^ host_milliseconds() << 4;
    gateway_boot(&the_gateway, NETWORK_ID, boots);
    for (unsigned i = 0; i < SENSOR_COUNT; i++) {
        memcpy(flashes[i].key, key, sizeof flashes[i].key);
        flashes[i].network_id = NETWORK_ID;
        flashes[i].address = (uint16_t)(FIRST_SENSOR + i);
        flashes[i].boots = (uint16_t)boots;
        sensor_boot(&sensors[i], &flashes[i]);
    }
}

static void cause_fault(const char *line) {
    unsigned a = 0, b = 0;
    bool is_reset = sscanf(line, "reset %4x", &a) == 1;
    bool is_cut = sscanf(line, "cut %4x %4x", &a, &b) == 2;
    bool is_mend = sscanf(line, "mend %4x %4x", &a, &b) == 2;
    if (is_reset && a == GATEWAY_ADDRESS)
        gateway_boot(&the_gateway, NETWORK_ID, the_gateway.port.hello.boot_id + 1);
    else if (is_reset && a - FIRST_SENSOR < SENSOR_COUNT)
        sensor_boot(&sensors[a - FIRST_SENSOR], &flashes[a - FIRST_SENSOR]);
    else if (!(is_cut || is_mend) || !air_set_cut((uint16_t)a, (uint16_t)b, is_cut))
        fprintf(stderr, "error: type \"reset NODE\", or \"cut\" or \"mend\" and two neighbours\n");
}

/* Gives the milliseconds until the node must be polled again. */
static uint32_t poll_node(unsigned address) {
    return address == GATEWAY_ADDRESS ? bs_base_poll(&the_gateway.kit)
                                      : bs_sensor_poll(&sensors[address - FIRST_SENSOR].kit);
}

/* Each node is polled as soon as it has heard something. */
static void carry_frames(uint32_t *sleep_ms) {
    air_frame frame;
    while (air_take(&frame)) {
        radio_hear(frame.to == GATEWAY_ADDRESS ? &the_gateway.radio : &sensors[frame.to - FIRST_SENSOR].radio,
                   &frame);
        *sleep_ms = least(*sleep_ms, poll_node(frame.to));
    }
}

static void pass_time(uint32_t left_ms) {
    do {
        uint32_t sleep_ms = left_ms;
        for (unsigned address = GATEWAY_ADDRESS; address < FIRST_SENSOR + SENSOR_COUNT; address++)
            sleep_ms = least(sleep_ms, poll_node(address));
        carry_frames(&sleep_ms);
        radio_now_ms += sleep_ms;
        left_ms -= sleep_ms;
    } while (left_ms);
}

static void run(uint32_t cycle_ms) {
    for (uint32_t last_ms = host_milliseconds();;) {
        uint8_t bytes[512];
        const char *line = host_typed_line();
        if (line)
            cause_fault(line);
        bs_base_receive(&the_gateway.kit, bytes, host_exchange(bytes, sizeof bytes, WAIT_MS));
        uint32_t passed_ms = host_milliseconds() - last_ms;
        last_ms += passed_ms;
        /* If this machine stalls, the mesh does too. */
        pass_time(least(passed_ms, cycle_ms) * CYCLE_MS / cycle_ms);
    }
}

int main(int argc, char **argv) {
    uint8_t key[16] = {0};
    char *rest = "";
    long cycle_ms = argc == 3 ? strtol(argv[2], &rest, 10) : 500;
    if (argc < 2 || argc > 3 || argv[1][0] == '-' || *rest || cycle_ms < WAIT_MS || cycle_ms > 60000) {
        fprintf(stderr, "usage: example-gateway LINK_PATH [MILLISECONDS_A_CYCLE, 10 to 60000]\n");
        return BAD_INPUT;
    }
    if (!read_key(key)) {
        fprintf(stderr, "error: BASESTATION_NETWORK_KEY must be 32 hex digits\n");
        return BAD_INPUT;
    }
    if (!host_open(argv[1])) {
        fprintf(stderr, "error: cannot make %s: %s\n", argv[1], strerror(errno));
        return EXIT_FAILURE;
    }
    setvbuf(stdout, NULL, _IOLBF, BUFSIZ);
    printf("gateway %04x and %d sensors are behind %s\n", GATEWAY_ADDRESS, SENSOR_COUNT, argv[1]);
    power_on(key);
    run((uint32_t)cycle_ms);
}
