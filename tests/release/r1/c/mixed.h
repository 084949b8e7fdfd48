/* Joins today's firmware to the released example's mesh. It uses no type of either kit, and today's side is a
 * shared library that exports only these names, so each side runs its own kit. */
#ifndef MIXED_H
#define MIXED_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MIXED_GATEWAY = 1, MIXED_LAST_SENSOR = 7 };

#pragma GCC visibility push(default)

/* Today's firmware. Each `node` is an address, which may be the gateway's. */
void today_boot(uint16_t node, uint32_t network_id, const uint8_t key[16]);
void today_hear(uint16_t node, uint16_t from, const uint8_t *payload, size_t length);
/* Whenever the air is quiet, several times a cycle. */
void today_work(uint16_t node);
/* Once a reporting cycle, which stands for a minute. */
void today_tick(uint16_t node);
/* The serial port's bytes, if the gateway is today's. There may be none. */
void today_serial(const uint8_t *data, size_t length);

/* The mesh, as in example/air.h and example/host.h. None of these calls back. */
bool mesh_send(uint16_t from, uint16_t to, const uint8_t *payload, size_t length, uint8_t *attempts,
               uint8_t *copies_heard);
void mesh_broadcast(uint16_t from, const uint8_t *payload, size_t length);
bool mesh_serial(const uint8_t *data, size_t length);
uint32_t mesh_milliseconds(void);

#pragma GCC visibility pop

#endif
