#include "bs_codec.h"

uint8_t *bs_put16(uint8_t *at, uint16_t value) {
    at[0] = (uint8_t)value;
    at[1] = (uint8_t)(value >> 8);
    return at + 2;
}

uint8_t *bs_put32(uint8_t *at, uint32_t value) {
    at[0] = (uint8_t)value;
    at[1] = (uint8_t)(value >> 8);
    at[2] = (uint8_t)(value >> 16);
    at[3] = (uint8_t)(value >> 24);
    return at + 4;
}

uint16_t bs_get16(const uint8_t *at) {
    return (uint16_t)(at[0] | (unsigned)at[1] << 8);
}

uint32_t bs_get32(const uint8_t *at) {
    return at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

/* Bit by bit: a table would take a quarter of the node's flash. */
uint32_t bs_crc32(const uint8_t *data, size_t length) {
    uint32_t crc = UINT32_MAX;
    while (length--) {
        crc ^= *data++;
        for (unsigned bit = 0; bit < 8; bit++)
            crc = crc & 1 ? (crc >> 1) ^ UINT32_C(0xEDB88320) : crc >> 1;
    }
    return ~crc;
}

size_t bs_add_crc(uint8_t *start, uint8_t *end) {
    return (size_t)(bs_put32(end, bs_crc32(start, (size_t)(end - start))) - start);
}

bool bs_crc_is_right(const uint8_t *data, size_t length) {
    if (length <= BS_CRC_BYTES)
        return false;
    length -= BS_CRC_BYTES;
    return bs_crc32(data, length) == bs_get32(data + length);
}
