//! The many ways in which sketches write bare samples.

use super::machine::Machine;
use super::rig::*;
use crate::acquire::Event;
use crate::config::{Format, LoggerConfig};

/// Two noisy scans with one sample to a pixel.
fn samples(seed: u64) -> Vec<u16> {
    let mut machine = Machine::new(seed);
    machine.beam = Beam::with_line(120.0);
    [machine.scan(4), machine.scan(5)].concat()
}

fn read(format: Format, table: &str, bytes: &[u8]) -> Vec<Event> {
    let mut settings = settings();
    settings.logger = LoggerConfig {
        format,
        ..toml::from_str(table).unwrap()
    };
    replay(settings, bytes)
}

fn pixels(events: &[Event], count: usize) -> Vec<u16> {
    let frames = events.iter().filter_map(|event| match event {
        Event::Frame { frame, .. } => Some(&frame.samples.as_raw()[..]),
        _ => None,
    });
    let pixels = frames.collect::<Vec<_>>().concat();
    assert_eq!(pixels.len(), count, "{}", tell(events));
    pixels
}

/// How many pixels are not the samples, after the change of level and gain that fits the extremes.
fn wrong_pixels(events: &[Event], samples: &[u16]) -> usize {
    let pixels = pixels(events, samples.len());
    let [pixels, samples] = [&pixels[..], samples].map(|values| {
        let (low, high) = (values.iter().min().unwrap(), values.iter().max().unwrap());
        let share = |value: &u16| f64::from(value - low) / f64::from(high - low);
        values.iter().map(share).collect::<Vec<_>>()
    });
    pixels
        .iter()
        .zip(samples)
        .filter(|&(pixel, sample)| (pixel - sample).abs() > 0.003)
        .count()
}

fn text(samples: &[u16], write: impl Fn(usize, f64) -> String) -> Vec<u8> {
    let numbers = samples.iter().enumerate();
    numbers
        .flat_map(|(index, &sample)| write(index, sample.into()).into_bytes())
        .collect()
}

fn reason(events: &[Event]) -> &str {
    match events.last() {
        Some(Event::Lost { reason, .. }) => reason,
        _ => panic!("{}", tell(events)),
    }
}

#[test]
fn text_is_read_however_a_sketch_prints_it() {
    let samples = samples(0);
    let writers: [fn(usize, f64) -> String; 19] = [
        |at, v| format!("{},{v}\n", at / 118),
        |at, v| format!("{v}\t{:.6}\r\n", at as f64 / 118_644.0),
        |at, v| format!("{} {} {v} 1\n", at % 120, at / 120),
        |at, v| format!("12:30:{:06.3} -> {v}\n", at as f64 / 1e4),
        |at, v| format!("{{\"t\": {at}, \"A0\": {v}}}\n"),
        |_, v| format!("adc:{v}\n"),
        |_, v| format!("Value = {v} counts\n"),
        |_, v| format!("{v},\n"),
        |_, v| format!("{v}, "),
        |at, v| format!("{v}{}", if at % 120 == 119 { "\n" } else { "," }),
        |at, v| {
            if at % 120 == 0 {
                format!("\nrow {}: {v}", at / 120)
            } else {
                format!(" {v}")
            }
        },
        |at, v| format!("{at};{}\u{a0}{:03}\n", v as u16 / 1000, v as u16 % 1000),
        |_, v| format!("{v:E}\n"),
        |_, v| format!("0x{:X}\n", v as u16),
        |_, v| format!("{:.4}V\n", v * 5.0 / 4095.0),
        |at, v| format!("{at};{:.4}\n", v * 3.3 / 4095.0).replace('.', ","),
        |_, v| format!("{:e}\n", v * 1e-9),
        |_, v| format!("{:+}\n", v - 1000.0),
        |_, v| format!("{}\n", v * 24.0),
    ];
    for write in writers {
        let bytes = [
            b"Due logger 2 is ready now\nms,adc\n",
            &text(&samples, write)[..],
        ]
        .concat();
        let events = read(Format::Text, "", &bytes);
        assert_eq!(wrong_pixels(&events, &samples), 0, "{}", write(0, 1307.0));
    }
}

#[test]
fn text_that_cannot_be_guessed_names_the_setting_that_reads_it() {
    let samples = samples(0);
    type Case = (fn(usize, f64) -> String, &'static str);
    let cases: [Case; 3] = [
        (|_, v| format!("{},{v}\n", 4000.0 - v), "column = 2"),
        (|_, v| format!("{}\n", v * 3.2), "adc_bits = 14"),
        (
            |_, v| format!("{}\n", 1250.0 - v),
            "value_range = [-2048, 2047]",
        ),
    ];
    for (index, (write, setting)) in cases.into_iter().enumerate() {
        let bytes = text(&samples, write);
        let key = setting.split(' ').next().unwrap();
        assert!(
            reason(&read(Format::Text, "", &bytes)).contains(key),
            "{key}"
        );
        let turn = |&sample: &u16| if index == 2 { 4000 - sample } else { sample };
        let expected: Vec<u16> = samples.iter().map(turn).collect();
        assert_eq!(
            wrong_pixels(&read(Format::Text, setting, &bytes), &expected),
            0
        );
    }
}

#[test]
fn words_are_read_in_either_order_after_a_banner_and_across_a_lost_byte() {
    for seed in 0..100 {
        let (samples, mut rng) = (samples(seed), fastrand::Rng::with_seed(seed));
        let tag = [0, 0x7000][rng.usize(..2)];
        let write = [u16::to_le_bytes, u16::to_be_bytes][rng.usize(..2)];
        let mut bytes: Vec<u8> = samples
            .iter()
            .flat_map(|sample| write(sample | tag))
            .collect();
        let lost = rng.bool().then(|| rng.usize(200..47_000));
        if let Some(at) = lost {
            bytes.remove(at);
        }
        let banner = ["", "ready\r\n", "\r\nDue logger v2\r\n\r\n118644 S/s\n"][rng.usize(..3)];
        let events = read(Format::RawU16, "", &[banner.as_bytes(), &bytes].concat());
        assert_eq!(
            tell(&events).contains("byte-lost"),
            lost.is_some(),
            "seed {seed}: {lost:?}"
        );
        let pixels = pixels(&events, samples.len());
        let wrong = pixels
            .iter()
            .zip(&samples)
            .filter(|(pixel, sample)| pixel != sample)
            .count();
        assert!(
            wrong <= if lost.is_some() { 40 } else { 0 },
            "seed {seed}: {wrong}"
        );
    }
}

#[test]
fn a_banner_need_not_end_its_line() {
    let writers = [u16::to_le_bytes, u16::to_be_bytes];
    for (write, setting) in writers.into_iter().zip(["", "byte_order = 'big'"]) {
        // The low byte of the second is a letter.
        for (banner, first) in [("START", 0x0505), ("Due logger\nADC ready.", 0x0541)] {
            let mut samples = samples(0);
            samples[0] = first;
            let words = samples.iter().flat_map(|&sample| write(sample));
            let events = read(
                Format::RawU16,
                setting,
                &Vec::from_iter(banner.bytes().chain(words)),
            );
            assert!(
                pixels(&events, samples.len()) == samples,
                "{banner} {setting}"
            );
        }
    }
}

#[test]
fn wide_and_signed_words_name_the_setting_that_reads_them() {
    let samples = samples(0);
    for (offset, setting) in [
        (0, "adc_bits = 16"),
        (45_000, "value_range = [-32768, 32767]"),
    ] {
        let word = |sample: &u16| (sample * 20).wrapping_add(offset).to_le_bytes();
        let bytes: Vec<u8> = samples.iter().flat_map(word).collect();
        let key = setting.split(' ').next().unwrap();
        assert!(
            reason(&read(Format::RawU16, "", &bytes)).contains(key),
            "{key}"
        );
        assert_eq!(
            wrong_pixels(&read(Format::RawU16, setting, &bytes), &samples),
            0
        );
    }
}
