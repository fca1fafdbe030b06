//! From samples to the bytes that reach the host, with the faults of the link.

use std::ops::Range;

use fastrand::Rng;
use firmware_protocol::{Body, DELAY_STEPS, MAX_WIRE_BYTES, Packet};

use super::truth::Event;
use crate::config::{Format, LoggerConfig};

pub const ADC_BITS: u8 = 12;
/// A Due's timer, as near as it comes to the paper's 118,800 samples a second.
const TIMER_HZ: u32 = 42_000_000;
const TIMER_DIVISOR: u32 = 354;
pub const SAMPLE_RATE_HZ: f64 = TIMER_HZ as f64 / TIMER_DIVISOR as f64;
/// A Due's conversion takes 63 ticks of its timer.
pub const CHANNEL_DELAY: u8 = (63 * DELAY_STEPS as u32 / TIMER_DIVISOR) as u8;
const MAX_PACKET_SAMPLES: usize = 1000;
/// Small frames get small packets, so that losing one never decides a verdict.
const MIN_PACKETS: usize = 300;

pub struct Logger {
    format: Format,
    /// The resolution of bare samples, which come with no hello to state it.
    bare_bits: u8,
    /// With several, samples come in sets of this many.
    pub channels: usize,
    boot_id: u32,
    sequence: u16,
    frame: u32,
}

impl Logger {
    pub fn new(config: &LoggerConfig, rng: &mut Rng) -> Self {
        Self {
            format: config.format,
            bare_bits: config.adc_bits,
            channels: 1,
            boot_id: rng.u32(..),
            sequence: 0,
            frame: 0,
        }
    }

    pub fn sends_packets(&self) -> bool {
        self.format == Format::Packets
    }

    pub fn idle(&mut self) -> Vec<u8> {
        let mut wire = Vec::new();
        if self.sends_packets() {
            self.send(self.hello(), true, &mut wire);
        }
        wire
    }

    pub fn send_frame(&mut self, samples: &[u16], event: Event, rng: &mut Rng) -> Vec<u8> {
        let bare = samples
            .iter()
            .map(|sample| sample << (16 - ADC_BITS) >> (16 - self.bare_bits));
        match self.format {
            Format::Packets => self.send_packets(samples, event, rng),
            Format::RawU16 => bare.flat_map(u16::to_le_bytes).collect(),
            Format::Text => bare
                .flat_map(|sample| format!("{sample}\r\n").into_bytes())
                .collect(),
        }
    }

    fn send_packets(&mut self, samples: &[u16], event: Event, rng: &mut Rng) -> Vec<u8> {
        if event == Event::Restart {
            (self.boot_id, self.sequence, self.frame) = (rng.u32(..), 0, 0);
        }
        self.frame += 1;
        let frame = self.frame;
        let samples: Vec<_> = samples.iter().map(|sample| sample.to_le_bytes()).collect();
        let (channels, sample_count) = (self.channels, samples.len() / self.channels);
        let packet_samples = (sample_count / MIN_PACKETS).clamp(1, MAX_PACKET_SAMPLES / channels);
        let hit = packets_hit(event, sample_count.div_ceil(packet_samples), rng);
        let mut wire = Vec::with_capacity(samples.len() * 21 / 10);
        let mut dropped_samples = 0;
        let is_heard = event != Event::FrameLost;
        self.send(self.hello(), is_heard, &mut wire);
        self.send(
            Body::FrameStart { frame },
            is_heard && event != Event::StartLost,
            &mut wire,
        );
        for (index, samples) in samples.chunks(packet_samples * channels).enumerate() {
            let (start, is_hit) = (wire.len(), hit.contains(&index));
            let first_index = (index * packet_samples) as u32;
            let body =
                Body::with_samples(frame, first_index, channels as u8, CHANNEL_DELAY, samples);
            self.send(body, !is_hit || event == Event::ByteFlipped, &mut wire);
            match event {
                Event::ByteFlipped if is_hit => {
                    let byte = rng.usize(start..wire.len() - 1);
                    wire[byte] ^= 1 << rng.u8(..8);
                }
                Event::Overrun if is_hit => dropped_samples += (samples.len() / channels) as u32,
                _ => {}
            }
        }
        let end = Body::FrameEnd {
            frame,
            sample_count: sample_count as u32,
            dropped_samples,
        };
        self.send(end, is_heard && event != Event::EndLost, &mut wire);
        wire
    }

    fn hello(&self) -> Body<'static> {
        Body::Hello {
            boot_id: self.boot_id,
            timer_hz: TIMER_HZ,
            timer_divisor: TIMER_DIVISOR,
            adc_bits: ADC_BITS,
            name: crate::store::SIMULATOR_NAME,
        }
    }

    /// The sequence advances whether or not the packet arrives.
    fn send(&mut self, body: Body, arrives: bool, wire: &mut Vec<u8>) {
        self.sequence = self.sequence.wrapping_add(1);
        if arrives {
            let mut buffer = [0; MAX_WIRE_BYTES];
            let packet = Packet {
                sequence: self.sequence,
                body,
            };
            let length = packet
                .encode(&mut buffer)
                .expect("the packet is within the limits");
            wire.extend(&buffer[..length]);
        }
    }
}

/// Which of a frame's `count` packets of samples an event harms.
fn packets_hit(event: Event, count: usize, rng: &mut Rng) -> Range<usize> {
    let length = match event {
        Event::PacketLost | Event::ByteFlipped | Event::Overrun => 1,
        Event::HalfLost => count.div_ceil(2),
        Event::FrameLost => count,
        _ => 0,
    };
    let first = rng.usize(..=count.saturating_sub(length));
    first..first + length
}
