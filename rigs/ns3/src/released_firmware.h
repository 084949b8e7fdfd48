/* Joins the first release's firmware to the rig. It is a shared library that exports only these names, so
 * that it runs its own kit. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#pragma GCC visibility push(default)

void released_boot(uint16_t node, uint32_t network_id, const uint8_t key[16], uint16_t boots);
void released_hear(uint16_t node, uint16_t from, const uint8_t *payload, size_t length);
void released_serial(const uint8_t *data, size_t length);
void released_tick(uint16_t node);
bool released_has_survey(uint16_t node);
void released_work(uint16_t node);

/* The rig's side. The first two block. */
bool rig_send(uint16_t to, const uint8_t *payload, size_t length, uint8_t *attempts);
void rig_broadcast(const uint8_t *payload, size_t length);
void rig_serial(const uint8_t *data, size_t length);
uint32_t rig_milliseconds(void);

#pragma GCC visibility pop
