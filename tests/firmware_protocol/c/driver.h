/* Lets the tests call the C: a command a line in, a line of words out. Bytes are hex, or "-" for none. */
#ifndef DRIVER_H
#define DRIVER_H

#include <stdio.h>

#include "bs_node.h"

typedef struct {
    uint8_t *data;
    size_t length;
} blob;

typedef struct {
    const char *name;
    void (*run)(void);
} command;

extern const command CODEC_COMMANDS[], NODE_COMMANDS[], GATEWAY_COMMANDS[], FORWARD_COMMANDS[];
extern bs_node node;

uint64_t number(void);
/* Exactly as long as its bytes, so that ASan sees one step beyond. It lasts for this command. */
blob bytes(void);
void *scratch(size_t size);
void say_number(uint64_t value);
void say_bytes(const uint8_t *data, size_t length);

#endif
