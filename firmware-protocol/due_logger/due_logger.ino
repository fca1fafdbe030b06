// ebmon's sample logger for the Arduino Due. It has been compiled, but has not run on a board.
//
// A timer triggers the ADC, and DMA fills two blocks in turn. Everything that is not hardware is in
// logger.c. All inputs take 0 to 3.3 V: 5 V destroys the board.
//
// The core builds this with GCC 4.8.3, as C++11.
//
// The three interrupts have one priority, so none interrupts another.

#include "logger.h"

// With false, the logger samples all the time. That is for trigger = "signal" under [logger].
constexpr bool HAS_GATE = true;

// One for each detector, on the pins from A0 up. The ADC takes the highest pin first, so with four
// detectors the first is on A3 and the last on A0.
constexpr uint8_t CHANNELS = 1;
static_assert(1 <= CHANNELS && CHANNELS <= LOGGER_MAX_CHANNELS, "there may be 1 to 4 channels");

constexpr uint32_t GATE_PIN = 22;
constexpr uint32_t LINE_SYNC_PIN = 23;
// A0 is the ADC's channel 7, A1 is 6, and so on.
constexpr uint32_t CHANNEL_MASK = (0xff00u >> CHANNELS) & 0xffu;

constexpr uint32_t TIMER_HZ = VARIANT_MCK / 2;
constexpr uint32_t TIMER_DIVISOR = 354;  // 118,644 samples a second from each channel

// The core asks for 20 MHz, and the prescaler gives the next lower rate. A conversion takes 20 clocks,
// and tracking one more.
constexpr uint32_t ADC_CLOCK_HZ = VARIANT_MCK / 6;
constexpr uint32_t CLOCKS_PER_SAMPLE = 21;
constexpr uint32_t TICKS_PER_SAMPLE = CLOCKS_PER_SAMPLE * (TIMER_HZ / ADC_CLOCK_HZ);
static_assert(CHANNELS * TICKS_PER_SAMPLE <= TIMER_DIVISOR,
              "at the core's 14 MHz, the ADC takes at most 666,666 samples a second in all");
constexpr uint8_t CHANNEL_DELAY =
    CHANNELS == 1 ? 0 : (LOGGER_DELAY_STEPS * TICKS_PER_SAMPLE + TIMER_DIVISOR / 2) / TIMER_DIVISOR;

constexpr uint32_t HELLO_PERIOD_MS = 1000;
constexpr uint32_t STALE_AFTER_MS = 1000;
static_assert(LOGGER_WIRE_BYTES < EPX_SIZE, "a full USB packet would wait in the host for more");

static uint16_t blocks[2][LOGGER_BLOCK_SAMPLES];
static bool is_line_start[2][LOGGER_BLOCK_SAMPLES];
static size_t oldest_block;  // the one that is being filled, or is full and not taken yet
static bool is_sampling;

// Points the DMA at the first block, ready for the next scan.
static void arm_dma() {
  ADC->ADC_PTCR = ADC_PTCR_RXTDIS;
  memset(is_line_start, 0, sizeof is_line_start);
  oldest_block = 0;
  ADC->ADC_RPR = reinterpret_cast<uint32_t>(blocks[0]);
  ADC->ADC_RCR = LOGGER_BLOCK_SAMPLES;
  ADC->ADC_RNPR = reinterpret_cast<uint32_t>(blocks[1]);
  ADC->ADC_RNCR = LOGGER_BLOCK_SAMPLES;
  static_cast<void>(ADC->ADC_LCDR);  // drops a conversion left from the last scan
  ADC->ADC_PTCR = ADC_PTCR_RXTEN;
}

// Moves the line marks into the oldest block's samples, and returns those.
static const uint16_t *marked_block() {
  for (size_t at = 0; at < LOGGER_BLOCK_SAMPLES; at++) {
    if (is_line_start[oldest_block][at]) {
      is_line_start[oldest_block][at] = false;
      blocks[oldest_block][at] |= LOGGER_LINE_MARK;
    }
  }
  return blocks[oldest_block];
}

// Where in the two blocks the next sample will go.
static size_t next_place() {
  const size_t offset = (ADC->ADC_RPR - reinterpret_cast<uint32_t>(blocks)) / sizeof(uint16_t);
  return offset % (2 * LOGGER_BLOCK_SAMPLES);
}

// False once the scan is over.
static bool take_oldest_block() {
  const uint16_t *samples = marked_block();
  oldest_block ^= 1;
  if (HAS_GATE) {
    return logger_take_block(samples);
  }
  logger_take_free_block(samples);
  return true;
}

static void start_sampling() {
  is_sampling = true;
  TC_Start(TC0, 0);
}

static void stop_sampling() {
  TC_Stop(TC0, 0);
  delayMicroseconds(2 * CHANNELS);  // lets a set under way finish
  arm_dma();
  is_sampling = false;
}

void ADC_Handler() {
  const uint32_t status = ADC->ADC_ISR;
  if (status & ADC_ISR_RXBUFF) {
    // Both blocks are full, so samples are being lost uncounted. A short scan is better than a
    // shifted one.
    logger_end_scan(nullptr, 0);
    stop_sampling();
    if (!HAS_GATE) {
      start_sampling();
    }
  } else if (status & ADC_ISR_ENDRX) {
    ADC->ADC_RNPR = reinterpret_cast<uint32_t>(blocks[oldest_block]);
    if (take_oldest_block()) {
      ADC->ADC_RNCR = LOGGER_BLOCK_SAMPLES;  // also clears ENDRX
    } else {
      stop_sampling();
    }
  }
}

// The level decides and not the edge, so a spike that is over by now changes nothing.
static void on_gate_change() {
  const bool is_high = digitalRead(GATE_PIN) == HIGH;
  if (is_high && !is_sampling) {
    start_sampling();
  }
  const size_t pending = next_place() + oldest_block * LOGGER_BLOCK_SAMPLES;
  logger_set_gate(is_high, pending % (2 * LOGGER_BLOCK_SAMPLES));
}

// The first line's sync may be served before the gate's interrupt, so this looks at the pin too.
static void on_line_sync() {
  if (is_sampling || digitalRead(GATE_PIN) == HIGH) {
    // A set that has begun belongs to the line before.
    const size_t next = (next_place() + CHANNELS - 1) / CHANNELS * CHANNELS % (2 * LOGGER_BLOCK_SAMPLES);
    is_line_start[next / LOGGER_BLOCK_SAMPLES][next % LOGGER_BLOCK_SAMPLES] = true;
  }
}

static uint32_t random_boot_id() {
  pmc_enable_periph_clk(ID_TRNG);
  trng_enable(TRNG);
  uint32_t id = 0;
  for (int word = 0; word < 4; word++) {
    while (!(trng_get_interrupt_status(TRNG) & TRNG_ISR_DATRDY)) {
    }
    id ^= trng_read_output_data(TRNG);
  }
  return id;
}

// TIOA0 rises in the middle of each period, and is not connected to a pin.
static void set_up_timer() {
  pmc_enable_periph_clk(ID_TC0);
  TC_Configure(TC0, 0,
               TC_CMR_TCCLKS_TIMER_CLOCK1 | TC_CMR_WAVE | TC_CMR_WAVSEL_UP_RC | TC_CMR_ACPA_SET |
                   TC_CMR_ACPC_CLEAR | TC_CMR_ASWTRG_CLEAR);
  TC_SetRA(TC0, 0, TIMER_DIVISOR / 2);
  TC_SetRC(TC0, 0, TIMER_DIVISOR);
}

// The core has already set the ADC's clock and timing, with 12 bits and every channel off.
static void set_up_adc() {
  ADC->ADC_MR = (ADC->ADC_MR & ~ADC_MR_TRGSEL_Msk) | ADC_MR_TRGEN_EN | ADC_MR_TRGSEL_ADC_TRIG1;
  ADC->ADC_CHER = CHANNEL_MASK;
  arm_dma();
  ADC->ADC_IER = ADC_IER_ENDRX;
  NVIC_SetPriority(ADC_IRQn, 0);  // as attachInterrupt gives the pins
  NVIC_EnableIRQ(ADC_IRQn);
}

void setup() {
  SerialUSB.begin(0);  // the native port has no baud rate
  logger_init({random_boot_id(), TIMER_HZ, TIMER_DIVISOR, 12, "ebmon due_logger 3", CHANNELS,
               CHANNEL_DELAY});
  set_up_timer();
  set_up_adc();
  pinMode(GATE_PIN, INPUT);
  pinMode(LINE_SYNC_PIN, INPUT_PULLUP);  // quiet when it is not wired
  attachInterrupt(LINE_SYNC_PIN, on_line_sync, RISING);
  if (HAS_GATE) {
    attachInterrupt(GATE_PIN, on_gate_change, CHANGE);
  } else {
    start_sampling();
  }
}

// SerialUSB.write waits without end for a free bank, and its availableForWrite is a constant.
static bool can_send() {
  return SerialUSB.dtr() && USBDevice.configured() && Is_udd_in_send(CDC_TX);
}

void loop() {
  static uint32_t hello_at_ms;
  static uint32_t could_send_at_ms;
  const uint32_t now_ms = millis();
  if (now_ms - hello_at_ms >= HELLO_PERIOD_MS) {
    hello_at_ms = now_ms;
    noInterrupts();
    logger_tick();
    interrupts();
  }
  if (can_send()) {
    could_send_at_ms = now_ms;
    uint8_t wire[LOGGER_WIRE_BYTES];
    const size_t length = logger_next_packet(wire);
    if (length > 0) {
      SerialUSB.write(wire, length);
    }
  } else if (!SerialUSB.dtr() || now_ms - could_send_at_ms > STALE_AFTER_MS) {
    logger_discard();
  }
}
