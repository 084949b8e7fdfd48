/* AES-CMAC (RFC 4493) over a block cipher that the board supplies. */
#ifndef BS_CMAC_H
#define BS_CMAC_H

#include "bs_codec.h"

#define BS_BLOCK_BYTES 16

/* Encrypts one block in place with AES-128 under the network key, which this code never sees. */
typedef void bs_aes(void *board, uint8_t block[BS_BLOCK_BYTES]);

/* Start with `aes` and `board` set and the rest zero. */
typedef struct {
    bs_aes *aes;
    void *board;
    uint8_t block[BS_BLOCK_BYTES];
    uint8_t filled;
} bs_cmac;

void bs_cmac_add(bs_cmac *cmac, const uint8_t *data, size_t length);
/* Leaves the tag in `block`. */
void bs_cmac_finish(bs_cmac *cmac);

#endif
