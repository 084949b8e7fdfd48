#include "bs_cmac.h"

void bs_cmac_add(bs_cmac *cmac, const uint8_t *data, size_t length) {
    while (length--) {
        /* A full block waits until more follows, because the last is treated apart. */
        if (cmac->filled == BS_BLOCK_BYTES) {
            cmac->aes(cmac->board, cmac->block);
            cmac->filled = 0;
        }
        cmac->block[cmac->filled++] ^= *data++;
    }
}

/* Multiplies by x in GF(2^128), with no branch on the secret. */
static void double_subkey(uint8_t *subkey) {
    unsigned carry = (0u - (subkey[0] >> 7)) & 0x87;
    for (unsigned i = BS_BLOCK_BYTES; i--;) {
        unsigned byte = subkey[i];
        subkey[i] = (uint8_t)(byte << 1 ^ carry);
        carry = byte >> 7;
    }
}

void bs_cmac_finish(bs_cmac *cmac) {
    uint8_t subkey[BS_BLOCK_BYTES] = {0};
    cmac->aes(cmac->board, subkey);
    double_subkey(subkey);
    if (cmac->filled < BS_BLOCK_BYTES) {
        cmac->block[cmac->filled] ^= 0x80;
        double_subkey(subkey);
    }
    for (unsigned i = 0; i < BS_BLOCK_BYTES; i++)
        cmac->block[i] ^= subkey[i];
    cmac->aes(cmac->board, cmac->block);
}
