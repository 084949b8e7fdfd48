#include "bs_recent.h"

#if BS_DETOURS

bool bs_recent_is_copy(bs_recent *recent, const uint8_t *packet, size_t length, uint8_t travelled) {
    if (length < BS_CRC_BYTES)
        return false;
    uint32_t crc = bs_get32(packet + length - BS_CRC_BYTES);
    for (unsigned i = 0; i < BS_RECENT_FRAMES && recent->travelled[i]; i++) {
        if (recent->crcs[i] != crc)
            continue;
        if (travelled <= recent->travelled[i])
            return true;
        recent->travelled[i] = travelled;
        return false;
    }
    for (unsigned i = BS_RECENT_FRAMES - 1; i; i--) {
        recent->crcs[i] = recent->crcs[i - 1];
        recent->travelled[i] = recent->travelled[i - 1];
    }
    recent->crcs[0] = crc;
    recent->travelled[0] = travelled;
    return false;
}

#endif
