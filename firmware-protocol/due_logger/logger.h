/* The logger without its hardware: frames, sequence numbers, and the ring between the interrupts
 * and the USB port. Portable C11.
 *
 * A packet gets its sequence number and its sample index before it enters the ring. So when the host
 * stalls and the ring is full, what is dropped shows as a hole, and nothing after it moves.
 *
 * The producer's functions must not interrupt one another. The consumer's may be interrupted by them.
 */
#ifndef EBMON_LOGGER_H
#define EBMON_LOGGER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "packet.h"

#ifdef __cplusplus
extern "C" {
#endif

enum {
    /* With its framing, this many fit in one USB packet of under 512 bytes. */
    LOGGER_BLOCK_SAMPLES = 240,
    LOGGER_WIRE_BYTES = PACKET_WIRE_BYTES(8 + 2 * LOGGER_BLOCK_SAMPLES),
    LOGGER_LINE_MARK = 0x8000,
};

struct logger_identity {
    uint32_t boot_id;
    uint32_t timer_hz;
    uint32_t timer_divisor;
    uint8_t adc_bits;
    const char *name; /* UTF-8, at most 255 bytes */
};

/* Call it once, before any other. It queues the boot's hello. */
void logger_init(struct logger_identity identity);

/* Producer: takes a block of a scan. The first block begins a frame. */
void logger_take_block(const uint16_t samples[LOGGER_BLOCK_SAMPLES]);

/* Producer: takes the last samples, at most a block, and ends the frame. A gate pulse that filled no
 * block is noise: counting it as a frame would shift every later layer. */
void logger_end_scan(const uint16_t *samples, size_t count);

/* Producer: call it each second. It queues a hello unless a frame is open. */
void logger_tick(void);

/* Consumer: encodes the oldest packet into `wire` and returns its length, or 0 if there is none. */
size_t logger_next_packet(uint8_t wire[LOGGER_WIRE_BYTES]);

/* Consumer: drops all that is queued, so that a host that comes later gets nothing stale. */
void logger_discard(void);

#ifdef __cplusplus
}
#endif

#endif
