/* Joins the kit to the made-up air: the MAC, the timer and the random numbers of one node. */
#ifndef RADIO_H
#define RADIO_H

#include "air.h"
#include "bs_mesh.h"

typedef struct {
    bs_mesh *mesh;
    uint16_t address;
    uint8_t frames_heard;
} radio;

/* The time on every board, which passes faster than the real one. */
extern uint32_t radio_now_ms;

bs_mesh_port radio_port(radio *self, bs_mesh *mesh, uint16_t address, void *board);
void radio_hear(radio *self, const air_frame *frame);

#endif
