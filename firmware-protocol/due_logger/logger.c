#include "logger.h"

#include <string.h>

enum {
    /* 79 KB of the Due's 96: a third of a second of one channel at 118,644 samples a second. */
    RING_SLOTS = 160,
    /* Samples leave these free for a frame's end, and the next one's hello and start. */
    RESERVED_SLOTS = 4,
};

struct slot {
    uint32_t frame;
    uint32_t index; /* of the first set; for a frame's end, the count */
    uint16_t sequence;
    uint16_t sample_count;
    uint8_t kind;
    uint16_t samples[LOGGER_BLOCK_SAMPLES];
};

static struct logger_identity identity;
static struct slot ring[RING_SLOTS];
static unsigned head; /* the next slot to fill; only the producer moves it */
static unsigned tail; /* the next slot to send; only the consumer moves it */

static struct {
    uint32_t frame;
    uint32_t index;
    uint16_t sequence;
    bool is_scanning;
} producer;

/* From the gate's fall until it is clear whether that was the scan's end. */
static struct {
    bool is_low;
    size_t samples_before; /* those not yet queued that were taken before it fell */
    bool has_block;
    uint16_t block[LOGGER_BLOCK_SAMPLES]; /* the one in which it fell */
} gate;

/* Whatever was not sent counts as dropped, wherever that happened. */
static struct {
    uint32_t frame;
    uint32_t samples_sent;
} consumer;

static unsigned load(const unsigned *place) {
    return __atomic_load_n(place, __ATOMIC_ACQUIRE);
}

static void store(unsigned *place, unsigned slot) {
    __atomic_store_n(place, slot, __ATOMIC_RELEASE);
}

static void queue(enum packet_kind kind, const uint16_t *samples, size_t count) {
    const unsigned at = head;
    const unsigned free_slots = (load(&tail) + RING_SLOTS - at - 1) % RING_SLOTS;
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
        store(&head, (at + 1) % RING_SLOTS);
    }
    producer.sequence++;
    producer.index += (uint32_t)count / identity.channels;
}

void logger_init(struct logger_identity new_identity) {
    identity = new_identity;
    if (identity.channels == 0) {
        identity.channels = 1;
    }
    queue(PACKET_HELLO, NULL, 0);
}

static void queue_block(const uint16_t *samples) {
    if (!producer.is_scanning) {
        producer.is_scanning = true;
        producer.frame++;
        producer.index = 0;
        queue(PACKET_HELLO, NULL, 0);
        queue(PACKET_FRAME_START, NULL, 0);
    }
    queue(PACKET_SAMPLES, samples, LOGGER_BLOCK_SAMPLES);
}

void logger_set_gate(bool is_high, size_t pending) {
    if (is_high && gate.has_block) {
        queue_block(gate.block);
        gate.has_block = false;
    }
    if (!gate.is_low) {
        gate.samples_before = pending;
    }
    gate.is_low = !is_high;
}

bool logger_take_block(const uint16_t samples[LOGGER_BLOCK_SAMPLES]) {
    if (gate.has_block) {
        logger_end_scan(samples, 0);
        return false;
    }
    if (!gate.is_low) {
        queue_block(samples);
    } else if (gate.samples_before >= LOGGER_BLOCK_SAMPLES) {
        gate.samples_before -= LOGGER_BLOCK_SAMPLES;
        queue_block(samples);
    } else {
        memcpy(gate.block, samples, sizeof gate.block);
        gate.has_block = true;
    }
    return true;
}

void logger_take_free_block(const uint16_t samples[LOGGER_BLOCK_SAMPLES]) {
    queue_block(samples);
    if (producer.index >= LOGGER_FREE_FRAME_BLOCKS * LOGGER_BLOCK_SAMPLES) {
        logger_end_scan(samples, 0);
    }
}

void logger_end_scan(const uint16_t *samples, size_t count) {
    if (gate.has_block) {
        samples = gate.block;
        count = gate.samples_before;
        gate.has_block = false;
    }
    if (!producer.is_scanning) {
        return;
    }
    count -= count % identity.channels;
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
        if (identity.channels > 1) {
            packet_u8(packet, identity.channels);
            packet_u8(packet, identity.delay);
        }
        for (size_t at = 0; at < slot->sample_count; at++) {
            packet_u16(packet, slot->samples[at]);
        }
        consumer.samples_sent += (uint32_t)slot->sample_count / identity.channels;
    } else if (slot->kind == PACKET_FRAME_END) {
        packet_u32(packet, slot->index);
        packet_u32(packet, slot->index - consumer.samples_sent);
    }
}

size_t logger_next_packet(uint8_t wire[LOGGER_WIRE_BYTES]) {
    const unsigned at = tail;
    if (at == load(&head)) {
        return 0;
    }
    const struct slot *slot = &ring[at];
    struct packet packet;
    const bool has_sets = slot->kind == PACKET_SAMPLES && identity.channels > 1;
    const enum packet_kind kind = has_sets ? PACKET_SAMPLE_SETS : (enum packet_kind)slot->kind;
    packet_begin(&packet, wire, kind, slot->sequence);
    if (slot->kind == PACKET_HELLO) {
        write_hello(&packet);
    } else {
        write_frame_part(&packet, slot);
    }
    store(&tail, (at + 1) % RING_SLOTS);
    return packet_end(&packet);
}

void logger_discard(void) {
    store(&tail, load(&head));
}
