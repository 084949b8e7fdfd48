/* A node's table, kept as the bytes that came over the air. */
#ifndef BS_TABLE_H
#define BS_TABLE_H

#include "bs_codec.h"
#include "bs_config.h"

#define BS_SHARE_SCALE INT32_C(60000)

typedef enum { BS_TABLE_OK, BS_TABLE_TOO_LARGE, BS_TABLE_MALFORMED } bs_table_status;

bs_table_status bs_check_table(const uint8_t *table, size_t length);
/* Picks one path a message from a checked table, interleaved as evenly as the shares allow. The credits, one
 * a path, start at 0. Returns the path's hop count, which its hops follow. */
const uint8_t *bs_choose_path(const uint8_t *table, int32_t *credits);

#endif
