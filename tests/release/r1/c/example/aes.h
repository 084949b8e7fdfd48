/* AES-128 (FIPS 197), short rather than fast, and open to timing attacks. On a board, use the hardware. */
#ifndef AES_H
#define AES_H

#include <stdint.h>

void aes_encrypt(const uint8_t key[16], uint8_t block[16]);

#endif
