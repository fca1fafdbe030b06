/* Plays the hardware for logger.c. Each argument is a step; the stream goes to standard output.
 *
 *   bN  N blocks of samples    eN  the scan is cut, N samples later   t  a second passes
 *   s   the host stalls        r   the host reads again               d  the queue is discarded
 *   lN  the gate falls, N samples later      h  it rises              fN N blocks with no gate
 *
 * A first step cN gives the logger N channels.
 */
#include <stdio.h>
#include <stdlib.h>

#include "logger.h"

static bool is_stalled;
static uint32_t next_index;

static void send(void) {
    uint8_t wire[LOGGER_WIRE_BYTES];
    size_t length;
    while (!is_stalled && (length = logger_next_packet(wire)) > 0) {
        if (length > sizeof wire || fwrite(wire, 1, length, stdout) != length) {
            abort();
        }
    }
}

/* Keep in step with `sample_at` in firmware.rs. */
static const uint16_t *next_block(void) {
    static uint16_t block[LOGGER_BLOCK_SAMPLES];
    for (size_t at = 0; at < LOGGER_BLOCK_SAMPLES; at++, next_index++) {
        const uint32_t mark = next_index % 601 == 0 ? LOGGER_LINE_MARK : 0;
        block[at] = (uint16_t)(next_index / 3 % 4096 | mark);
    }
    return block;
}

int main(int count, char **steps) {
    const bool has_channels = steps[1][0] == 'c';
    const uint8_t channels = has_channels ? (uint8_t)atoi(steps[1] + 1) : 0;
    logger_init((struct logger_identity){0xc0ffee00, 42000000, 354, 12, "driver", channels, 46});
    for (int step = has_channels ? 2 : 1; step < count; step++) {
        send();
        size_t number = strtoul(steps[step] + 1, NULL, 10);
        switch (steps[step][0]) {
        case 'b':
            for (; number > 0; number--) {
                if (!logger_take_block(next_block())) {
                    next_index = 0;
                    break;
                }
                send();
            }
            break;
        case 'f':
            for (; number > 0; number--) {
                next_index %= LOGGER_FREE_FRAME_BLOCKS * LOGGER_BLOCK_SAMPLES;
                logger_take_free_block(next_block());
                send();
            }
            break;
        case 'l':
        case 'h':
            logger_set_gate(steps[step][0] == 'h', number);
            break;
        case 'e':
            logger_end_scan(next_block(), number);
            next_index = 0;
            break;
        case 't':
            logger_tick();
            break;
        case 'd':
            logger_discard();
            break;
        default:
            is_stalled = steps[step][0] == 's';
        }
    }
    send();
    return 0;
}
