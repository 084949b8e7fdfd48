#include "bs_table.h"

/* A share and a hop count. */
enum { PATH_HEAD_BYTES = 3 };

bs_table_status bs_check_table(const uint8_t *table, size_t length) {
    if (!length)
        return BS_TABLE_MALFORMED;
    bs_table_status status = table[0] > BS_MAX_PATHS ? BS_TABLE_TOO_LARGE : BS_TABLE_OK;
    int32_t shares = 0;
    size_t at = 1;
    for (unsigned left = table[0]; left; left--) {
        if (at + PATH_HEAD_BYTES > length)
            return BS_TABLE_MALFORMED;
        uint16_t share = bs_get16(table + at);
        size_t hops = table[at + 2];
        if (!share || !hops)
            return BS_TABLE_MALFORMED;
        if (hops > BS_MAX_HOPS)
            status = BS_TABLE_TOO_LARGE;
        shares += share;
        at += PATH_HEAD_BYTES + 3 * hops;
    }
    return at == length && shares == BS_SHARE_SCALE ? status : BS_TABLE_MALFORMED;
}

/* Smooth weighted round robin. */
const uint8_t *bs_choose_path(const uint8_t *table, int32_t *credits) {
    const uint8_t *path = table + 1, *chosen = path;
    int32_t *richest = credits;
    for (int32_t *credit = credits; credit < credits + table[0]; credit++) {
        *credit += bs_get16(path);
        if (*credit > *richest) {
            richest = credit;
            chosen = path;
        }
        path += PATH_HEAD_BYTES + 3 * path[2];
    }
    *richest -= BS_SHARE_SCALE;
    return chosen + 2;
}
