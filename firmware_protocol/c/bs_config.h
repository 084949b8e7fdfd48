/* Capacities. Override them with -D, alike for every file and for every device of a network. */
#ifndef BS_CONFIG_H
#define BS_CONFIG_H

#ifndef BS_MAX_PATHS
#define BS_MAX_PATHS 2
#endif

#ifndef BS_MAX_HOPS
#define BS_MAX_HOPS 16
#endif

/* 1 for a node that sends all its frames through bs_forward.h. It then says so in its reports and takes
 * spare paths, which makes BS_TABLE_BYTES larger. The nodes of a network may differ in this one. */
#ifndef BS_DETOURS
#define BS_DETOURS 0
#endif

/* How many links whose last try failed bs_forward can remember. Nodes may differ in this too. */
#ifndef BS_BAD_LINKS
#define BS_BAD_LINKS 8
#endif

/* For bs_sensor and bs_base: places in the neighbour table, and in the queue for the radio. Nodes may differ.
 */
#ifndef BS_NEIGHBOURS_KEPT
#define BS_NEIGHBOURS_KEPT 16
#endif
#ifndef BS_QUEUE_FRAMES
#define BS_QUEUE_FRAMES 12
#endif

/* For bs_lpl: the most that any node's clock may run fast or slow, in parts a million. */
#ifndef BS_DRIFT_PPM
#define BS_DRIFT_PPM 40
#endif

/* Lower it by whatever link security adds to a frame. */
#ifndef BS_RADIO_FRAME_BYTES
#define BS_RADIO_FRAME_BYTES 127
#endif

/* The longest serial message that the gateway takes. The default leaves room for appended fields. */
#ifndef BS_MESSAGE_BYTES
#define BS_MESSAGE_BYTES (BS_RADIO_FRAME_BYTES + 33)
#endif

/* What is left of a radio frame after 802.15.4's header and checksum: a route, then a packet. */
#define BS_PAYLOAD_BYTES (BS_RADIO_FRAME_BYTES - 11)
#define BS_ROUTE_BYTES(hops) (2 + 3 * (hops))
#define BS_PACKET_ROOM(hops) (BS_PAYLOAD_BYTES - BS_ROUTE_BYTES(hops))
#define BS_MAX_SPARES 4
#define BS_SPARES_BYTES (BS_DETOURS ? 1 + BS_MAX_SPARES * (1 + 3 * BS_MAX_HOPS) : 0)
#define BS_TABLE_BYTES (1 + BS_MAX_PATHS * (3 + 3 * BS_MAX_HOPS) + BS_SPARES_BYTES)
/* An alarm about one link, the longest packet that cannot be split or trimmed. */
#define BS_LEAST_PACKET_BYTES (BS_DETOURS ? 44 : 42)

#if BS_MAX_PATHS < 1 || BS_MAX_PATHS > 255 || BS_MAX_HOPS < 1 || BS_MAX_HOPS > 63
#error "BS_MAX_PATHS must be 1 to 255, and BS_MAX_HOPS 1 to 63"
#endif
#if BS_NEIGHBOURS_KEPT < 1 || BS_NEIGHBOURS_KEPT > 255 || BS_QUEUE_FRAMES < 4
#error "BS_NEIGHBOURS_KEPT must be 1 to 255, and BS_QUEUE_FRAMES at least 4"
#endif
#if BS_PACKET_ROOM(BS_MAX_HOPS) < BS_LEAST_PACKET_BYTES
#error "BS_MAX_HOPS leaves too little of a radio frame"
#endif
#if BS_MESSAGE_BYTES < BS_RADIO_FRAME_BYTES - 7 || BS_MESSAGE_BYTES > 1024
#error "BS_MESSAGE_BYTES must hold a full radio frame, and be at most 1024"
#endif
/* An uplink takes up to one byte more than its radio frame, and the station drops a message over 1024. */
#if BS_RADIO_FRAME_BYTES > 1023
#error "BS_RADIO_FRAME_BYTES must be at most 1023"
#endif

#endif
