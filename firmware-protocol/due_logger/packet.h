/* Writes one packet as it travels: COBS(header + body + CRC-32), and a zero. Portable C99. */
#ifndef EBMON_PACKET_H
#define EBMON_PACKET_H

#include <stddef.h>
#include <stdint.h>

/* The most bytes on the wire for a body of `body_bytes`. */
#define PACKET_WIRE_BYTES(body_bytes) ((body_bytes) + 8 + ((body_bytes) + 8) / 254 + 2)

enum packet_kind {
    PACKET_HELLO = 1,
    PACKET_FRAME_START = 2,
    PACKET_SAMPLES = 3,
    PACKET_FRAME_END = 4,
    PACKET_SAMPLE_SETS = 5,
};

struct packet {
    uint8_t *wire;
    size_t length;
    size_t code_at; /* where the code of the open COBS block goes */
    uint32_t crc;
};

/* `wire` must have room for PACKET_WIRE_BYTES of the body that follows. */
void packet_begin(struct packet *packet, uint8_t *wire, enum packet_kind kind, uint16_t sequence);

void packet_u8(struct packet *packet, uint8_t value);
void packet_u16(struct packet *packet, uint16_t value);
void packet_u32(struct packet *packet, uint32_t value);

/* Returns the packet's length on the wire. */
size_t packet_end(struct packet *packet);

#endif
