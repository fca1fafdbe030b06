#include "logger.h"

#include <stdatomic.h>
#include <string.h>

enum {
    /* 79 KB of the Due's 96: a third of a second at 118,644 samples a second. */
    RING_SLOTS = 160,
    /* Samples leave these free for a frame's end, and the next one's hello and start. */
    RESERVED_SLOTS = 4,
};

struct slot {
    uint32_t frame;
    uint32_t index; /* of the first sample; for a frame's end, the count */
    uint16_t sequence;
    uint16_t sample_count;
    uint8_t kind;
    uint16_t samples[LOGGER_BLOCK_SAMPLES];
};

static struct logger_identity identity;
static struct slot ring[RING_SLOTS];
static atomic_uint head; /* the next slot to fill; only the producer moves it */
static atomic_uint tail; /* the next slot to send; only the consumer moves it */

static struct {
    uint32_t frame;
    uint32_t index;
    uint16_t sequence;
    bool is_scanning;
} producer;

/* Whatever was not sent counts as dropped, wherever that happened. */
static struct {
    uint32_t frame;
    uint32_t samples_sent;
} consumer;

static void queue(enum packet_kind kind, const uint16_t *samples, size_t count) {
    const unsigned at = head;
    const unsigned free_slots = (tail + RING_SLOTS - at - 1) % RING_SLOTS;
    if (free_slots > (kind == PACKET_SAMPLES ? RESERVED_SLOTS : 0u)) {
        struct slot *slot = &ring[at];
        slot->frame = producer.frame;
        slot->index = producer.index;
        slot->sequence = producer.sequence;
        slot->sample_count = (uint16_t)count;
        slot->kind = (uint8_t)kind;
        if (count > 0) {
            memcpy(slot->samples, samples, count * sizeof *samples);
        }
        head = (at + 1) % RING_SLOTS;
    }
    producer.sequence++;
    producer.index += (uint32_t)count;
}

void logger_init(struct logger_identity new_identity) {
    identity = new_identity;
    queue(PACKET_HELLO, NULL, 0);
}

void logger_take_block(const uint16_t samples[LOGGER_BLOCK_SAMPLES]) {
    if (!producer.is_scanning) {
        producer.is_scanning = true;
        producer.frame++;
        producer.index = 0;
        queue(PACKET_HELLO, NULL, 0);
        queue(PACKET_FRAME_START, NULL, 0);
    }
    queue(PACKET_SAMPLES, samples, LOGGER_BLOCK_SAMPLES);
}

void logger_end_scan(const uint16_t *samples, size_t count) {
    if (!producer.is_scanning) {
        return;
    }
    if (count > 0) {
        queue(PACKET_SAMPLES, samples, count);
    }
    queue(PACKET_FRAME_END, NULL, 0);
    producer.is_scanning = false;
}

void logger_tick(void) {
    if (!producer.is_scanning) {
        queue(PACKET_HELLO, NULL, 0);
    }
}

static void write_hello(struct packet *packet) {
    const uint8_t name_length = (uint8_t)strlen(identity.name);
    packet_u32(packet, identity.boot_id);
    packet_u32(packet, identity.timer_hz);
    packet_u32(packet, identity.timer_divisor);
    packet_u8(packet, identity.adc_bits);
    packet_u8(packet, name_length);
    for (size_t at = 0; at < name_length; at++) {
        packet_u8(packet, (uint8_t)identity.name[at]);
    }
}

static void write_frame_part(struct packet *packet, const struct slot *slot) {
    if (consumer.frame != slot->frame) {
        consumer.frame = slot->frame;
        consumer.samples_sent = 0;
    }
    packet_u32(packet, slot->frame);
    if (slot->kind == PACKET_SAMPLES) {
        packet_u32(packet, slot->index);
        for (size_t at = 0; at < slot->sample_count; at++) {
            packet_u16(packet, slot->samples[at]);
        }
        consumer.samples_sent += slot->sample_count;
    } else if (slot->kind == PACKET_FRAME_END) {
        packet_u32(packet, slot->index);
        packet_u32(packet, slot->index - consumer.samples_sent);
    }
}

size_t logger_next_packet(uint8_t wire[LOGGER_WIRE_BYTES]) {
    const unsigned at = tail;
    if (at == head) {
        return 0;
    }
    const struct slot *slot = &ring[at];
    struct packet packet;
    packet_begin(&packet, wire, (enum packet_kind)slot->kind, slot->sequence);
    if (slot->kind == PACKET_HELLO) {
        write_hello(&packet);
    } else {
        write_frame_part(&packet, slot);
    }
    tail = (at + 1) % RING_SLOTS;
    return packet_end(&packet);
}

void logger_discard(void) {
    tail = head;
}
