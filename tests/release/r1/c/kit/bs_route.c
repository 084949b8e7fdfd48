#include "bs_route.h"

static unsigned position(const uint8_t *payload) {
    return payload[1] & (BS_FALLBACK - 1);
}

bs_route_action bs_route_read(const uint8_t *payload, size_t length, uint16_t address) {
    if (length < BS_ROUTE_BYTES(0) || length > BS_PAYLOAD_BYTES)
        return BS_ROUTE_IGNORE;
    if (payload[1] & BS_FLOOD)
        return BS_ROUTE_FLOOD;
    if (position(payload) >= payload[0] || length <= bs_route_bytes(payload) ||
        bs_route_hop(payload).node != address)
        return BS_ROUTE_IGNORE;
    if (position(payload) + 1 < payload[0])
        return payload[1] & BS_FALLBACK ? BS_ROUTE_IGNORE : BS_ROUTE_FORWARD;
    return payload[1] & BS_FALLBACK ? BS_ROUTE_FALLBACK : BS_ROUTE_ARRIVED;
}

size_t bs_route_bytes(const uint8_t *payload) {
    return BS_ROUTE_BYTES(payload[1] & BS_FLOOD ? 0 : (size_t)payload[0]);
}

bs_hop bs_route_hop(const uint8_t *payload) {
    const uint8_t *at = payload + BS_ROUTE_BYTES(position(payload));
    bs_hop hop = {bs_get16(at), at[2]};
    return hop;
}

void bs_route_advance(uint8_t *payload) {
    payload[1]++;
}

size_t bs_route_extend(uint8_t *payload, size_t length, uint16_t parent) {
    size_t end = bs_route_bytes(payload);
    if (payload[0] >= BS_MAX_HOPS || length + 3 > BS_PAYLOAD_BYTES)
        return 0;
    for (size_t i = length; i-- > end;)
        payload[i + 3] = payload[i];
    *bs_put16(payload + end, parent) = BS_ANY_PROFILE;
    payload[1] = (uint8_t)(BS_FALLBACK | payload[0]);
    payload[0]++;
    return length + 3;
}
