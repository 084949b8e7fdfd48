/* Little-endian fields and CRC-32, a byte at a time so that alignment and byte order never matter. */
#ifndef BS_CODEC_H
#define BS_CODEC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BS_CRC_BYTES 4

/* Each returns the place after what it wrote. */
uint8_t *bs_put16(uint8_t *at, uint16_t value);
uint8_t *bs_put32(uint8_t *at, uint32_t value);

uint16_t bs_get16(const uint8_t *at);
uint32_t bs_get32(const uint8_t *at);

uint32_t bs_crc32(const uint8_t *data, size_t length);
/* Appends the CRC of the bytes from `start` to `end`, and returns the length with it. */
size_t bs_add_crc(uint8_t *start, uint8_t *end);
/* True for one byte or more, followed by their CRC. */
bool bs_crc_is_right(const uint8_t *data, size_t length);

#endif
