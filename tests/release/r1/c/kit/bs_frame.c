#include "bs_frame.h"

/* The code of a block of 254 bytes, the only kind that stands for no zero after it. */
enum { FULL_BLOCK = 0xFF };

size_t bs_write_frame(uint8_t *frame, uint8_t *message, size_t length) {
    uint8_t *code = frame + 1, *at = frame + 2;
    length = bs_add_crc(message, message + length);
    frame[0] = 0;
    for (size_t i = 0; i < length; i++) {
        if (message[i])
            *at++ = message[i];
        if (!message[i] || (at - code == FULL_BLOCK && i + 1 < length)) {
            *code = (uint8_t)(at - code);
            code = at++;
        }
    }
    *code = (uint8_t)(at - code);
    *at++ = 0;
    return (size_t)(at - frame);
}

static void keep(bs_frame_reader *reader, uint8_t byte) {
    if (reader->length < sizeof reader->message)
        reader->message[reader->length++] = byte;
    else
        reader->too_long = true;
}

static int end_frame(bs_frame_reader *reader) {
    bool whole = !reader->too_long && !reader->left_in_block;
    size_t length = reader->length;
    reader->length = reader->code = reader->left_in_block = 0;
    reader->too_long = false;
    return whole && bs_crc_is_right(reader->message, length) ? (int)length - BS_CRC_BYTES : BS_FRAME_DAMAGED;
}

int bs_read_frame(bs_frame_reader *reader, uint8_t byte) {
    if (!byte)
        return reader->code ? end_frame(reader) : BS_FRAME_INCOMPLETE;
    if (reader->left_in_block) {
        reader->left_in_block--;
        keep(reader, byte);
    } else {
        if (reader->code && reader->code != FULL_BLOCK)
            keep(reader, 0);
        reader->code = byte;
        reader->left_in_block = (uint8_t)(byte - 1);
    }
    return BS_FRAME_INCOMPLETE;
}
