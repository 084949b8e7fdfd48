#include "driver.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static void *allocated[1024];
static unsigned allocated_count;

static const char *word(void) {
    const char *next = strtok(NULL, " \n");
    if (!next)
        abort();
    return next;
}

uint64_t number(void) {
    return strtoull(word(), NULL, 10);
}

void *scratch(size_t size) {
    return allocated[allocated_count++] = malloc(size);
}

static int nibble(char digit) {
    return digit <= '9' ? digit - '0' : digit - 'a' + 10;
}

blob bytes(void) {
    const char *hex = word();
    blob result = {scratch(strlen(hex) / 2), strlen(hex) / 2};
    for (size_t i = 0; i < result.length; i++)
        result.data[i] = (uint8_t)(nibble(hex[2 * i]) << 4 | nibble(hex[2 * i + 1]));
    return result;
}

void say_number(uint64_t value) {
    printf("%" PRIu64 " ", value);
}

void say_bytes(const uint8_t *data, size_t length) {
    for (size_t i = 0; i < length; i++) {
        putchar("0123456789abcdef"[data[i] >> 4]);
        putchar("0123456789abcdef"[data[i] & 15]);
    }
    fputs(length ? " " : "- ", stdout);
}

static const command *find(const char *name) {
    const command *lists[] = {GATEWAY_COMMANDS, NODE_COMMANDS, CODEC_COMMANDS, FORWARD_COMMANDS};
    for (unsigned i = 0; i < sizeof lists / sizeof *lists; i++)
        for (const command *candidate = lists[i]; candidate->name; candidate++)
            if (!strcmp(candidate->name, name))
                return candidate;
    abort();
}

int main(void) {
    static char line[1 << 18];
    while (fgets(line, sizeof line, stdin)) {
        find(strtok(line, " \n"))->run();
        putchar('\n');
        fflush(stdout);
        while (allocated_count)
            free(allocated[--allocated_count]);
    }
    return 0;
}
