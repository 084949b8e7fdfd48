/* Frames on the serial line: a zero, COBS of the message and its CRC-32, a zero. */
#ifndef BS_FRAME_H
#define BS_FRAME_H

#include "bs_codec.h"
#include "bs_config.h"

/* The most that a message of `length` bytes can become. */
#define BS_FRAME_BYTES(length) ((length) + BS_CRC_BYTES + ((length) + BS_CRC_BYTES) / 254 + 3)

/* `message` needs BS_CRC_BYTES to spare after its `length`. Returns the frame's length. */
size_t bs_write_frame(uint8_t *frame, uint8_t *message, size_t length);

/* Starts as all zeros. */
typedef struct {
    uint8_t message[BS_MESSAGE_BYTES + BS_CRC_BYTES];
    uint16_t length;
    uint8_t code, left_in_block;
    bool too_long;
} bs_frame_reader;

enum { BS_FRAME_DAMAGED = -1, BS_FRAME_INCOMPLETE = 0 };

/* One of the above, or the length of the message that this byte completes. The message stays in the reader
 * until the next call. */
int bs_read_frame(bs_frame_reader *reader, uint8_t byte);

#endif
