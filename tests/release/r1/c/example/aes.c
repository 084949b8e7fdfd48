#include "aes.h"

#include <string.h>

static uint8_t sbox[256];

static uint8_t times_two(uint8_t byte) {
    return (uint8_t)(byte << 1 ^ (byte >> 7) * 0x1B);
}

/* The inverse in GF(2^8), found from the powers of its generator 3, and then the affine map. */
static void make_sbox(void) {
    uint8_t powers[255] = {1};
    for (unsigned i = 1; i < 255; i++)
        powers[i] = powers[i - 1] ^ times_two(powers[i - 1]);
    sbox[0] = 0x63;
    for (unsigned i = 0; i < 255; i++) {
        unsigned inverse = powers[(255 - i) % 255];
        unsigned spread = inverse ^ inverse << 1 ^ inverse << 2 ^ inverse << 3 ^ inverse << 4;
        sbox[powers[i]] = (uint8_t)(spread ^ spread >> 8 ^ 0x63);
    }
}

static void next_round_key(uint8_t key[16], uint8_t round_constant) {
    for (unsigned i = 0; i < 4; i++)
        key[i] ^= sbox[key[12 + (i + 1) % 4]];
    key[0] ^= round_constant;
    for (unsigned i = 4; i < 16; i++)
        key[i] ^= key[i - 4];
}

static uint8_t mix(const uint8_t column[4], unsigned row) {
    uint8_t below = column[(row + 1) % 4];
    return times_two(column[row] ^ below) ^ below ^ column[(row + 2) % 4] ^ column[(row + 3) % 4];
}

void aes_encrypt(const uint8_t key[16], uint8_t block[16]) {
    uint8_t round_key[16], shifted[16], round_constant = 1;
    if (!sbox[0])
        make_sbox();
    memcpy(round_key, key, sizeof round_key);
    for (unsigned i = 0; i < 16; i++)
        block[i] ^= key[i];
    for (unsigned round = 1; round <= 10; round++) {
        for (unsigned i = 0; i < 16; i++)
            shifted[i] = sbox[block[(i + 4 * (i % 4)) % 16]];
        next_round_key(round_key, round_constant);
        round_constant = times_two(round_constant);
        for (unsigned i = 0; i < 16; i++)
            block[i] = round_key[i] ^ (round < 10 ? mix(shifted + i / 4 * 4, i % 4) : shifted[i]);
    }
}
