#include "packet.h"

enum { PROTOCOL_VERSION = 1, FULL_BLOCK_CODE = 0xff };

/* CRC-32 (IEEE), four bits at a time. */
static uint32_t crc_update(uint32_t crc, uint8_t byte) {
    static const uint32_t table[16] = {
        0x00000000, 0x1db71064, 0x3b6e20c8, 0x26d930ac, 0x76dc4190, 0x6b6b51f4,
        0x4db26158, 0x5005713c, 0xedb88320, 0xf00f9344, 0xd6d6a3e8, 0xcb61b38c,
        0x9b64c2b0, 0x86d3d2d4, 0xa00ae278, 0xbdbdf21c,
    };
    crc ^= byte;
    crc = crc >> 4 ^ table[crc & 15];
    return crc >> 4 ^ table[crc & 15];
}

static void next_block(struct packet *packet) {
    packet->wire[packet->code_at] = (uint8_t)(packet->length - packet->code_at);
    packet->code_at = packet->length++;
}

void packet_begin(struct packet *packet, uint8_t *wire, enum packet_kind kind, uint16_t sequence) {
    *packet = (struct packet){.wire = wire, .length = 1, .code_at = 0, .crc = UINT32_MAX};
    packet_u8(packet, PROTOCOL_VERSION);
    packet_u8(packet, (uint8_t)kind);
    packet_u16(packet, sequence);
}

void packet_u8(struct packet *packet, uint8_t value) {
    packet->crc = crc_update(packet->crc, value);
    if (value != 0) {
        packet->wire[packet->length++] = value;
    }
    if (value == 0 || packet->length - packet->code_at == FULL_BLOCK_CODE) {
        next_block(packet);
    }
}

void packet_u16(struct packet *packet, uint16_t value) {
    packet_u8(packet, (uint8_t)value);
    packet_u8(packet, (uint8_t)(value >> 8));
}

void packet_u32(struct packet *packet, uint32_t value) {
    packet_u16(packet, (uint16_t)value);
    packet_u16(packet, (uint16_t)(value >> 16));
}

size_t packet_end(struct packet *packet) {
    packet_u32(packet, ~packet->crc);
    next_block(packet);
    packet->wire[packet->code_at] = 0;
    return packet->length;
}
