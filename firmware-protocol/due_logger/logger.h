/* The logger without its hardware: frames, sequence numbers, and the ring between the interrupts
 * and the USB port. It is C99 with GCC's __atomic built-ins: Arduino's SAM core builds with GCC 4.8.3,
 * which has no _Atomic.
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
    /* With its framing, this many fit in one USB packet of under 512 bytes. They are whole sets
     * for any number of channels. */
    LOGGER_BLOCK_SAMPLES = 240,
    LOGGER_WIRE_BYTES = PACKET_WIRE_BYTES(10 + 2 * LOGGER_BLOCK_SAMPLES),
    LOGGER_MAX_CHANNELS = 4,
    LOGGER_DELAY_STEPS = 256,
    LOGGER_LINE_MARK = 0x8000,
    /* With no gate, a frame is this many blocks of each channel (8 s), so that a host that joins
     * soon hears a hello. */
    LOGGER_FREE_FRAME_BLOCKS = 4096,
};

struct logger_identity {
    uint32_t boot_id;
    uint32_t timer_hz;
    uint32_t timer_divisor;
    uint8_t adc_bits;
    const char *name; /* UTF-8, at most 255 bytes */
    /* With several, a block holds sets of one sample from each in turn. 0 is taken as 1. */
    uint8_t channels;
    /* From one channel's sample to the next one's, in LOGGER_DELAY_STEPS to the time between sets. */
    uint8_t delay;
};

/* Call it once, before any other. It queues the boot's hello. */
void logger_init(struct logger_identity identity);

/* Producer: notes the gate's level. `pending` samples of all channels have been taken, and not yet
 * handed over. Sampling must go on after a fall, since it may be only a dip. */
void logger_set_gate(bool is_high, size_t pending);

/* Producer: takes a block of a scan. The first block begins a frame. Once the gate has stayed low for
 * a whole block, this ends the frame at the sample where it fell, and returns false: stop sampling. */
bool logger_take_block(const uint16_t samples[LOGGER_BLOCK_SAMPLES]);

/* Producer: takes a block from a logger that has no gate. Its frames follow on with no gap. */
void logger_take_free_block(const uint16_t samples[LOGGER_BLOCK_SAMPLES]);

/* Producer: takes the last samples, at most a block, and ends the frame at once. A gate pulse that
 * filled no block is noise: counting it as a frame would shift every later layer. */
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
