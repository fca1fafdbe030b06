//! Bytes to frames: `cargo bench --bench acquire`. The frames are a simulated band in noise.
//!
//! It times the assembler beside one plain copy of the frame, and the reader and assembler together
//! behind a pseudo-terminal.
#![allow(dead_code, unused_imports)]

#[path = "../src/acquire/mod.rs"]
mod acquire;
#[path = "../tests/fuzz/acquire/src/config.rs"]
mod config;
#[path = "../src/raster/mod.rs"]
mod raster;

use std::hint::black_box;
use std::time::{Duration, Instant};

use acquire::{Assembler, Event, Settings};
use config::{LoggerConfig, Raster};
use firmware_protocol::{Body, LINE_MARK, MAX_WIRE_BYTES, Packet};

const SIDE_PX: usize = 1800;
const FRAMES: u32 = 8;
const PAPER_RATE_HZ: f64 = 118_800.0;

#[derive(Clone, Copy)]
struct Case {
    name: &'static str,
    line_samples: f64,
    packet_samples: usize,
    channels: u8,
    has_marks: bool,
    raster: Raster,
}

const DUE: Case = Case {
    name: "1,797.6 samples a line",
    line_samples: 1797.6,
    packet_samples: 240,
    channels: 1,
    has_marks: false,
    raster: Raster::Unidirectional,
};

#[rustfmt::skip]
const CASES: [Case; 7] = [
    Case { name: "1,800 samples a line", line_samples: 1800.0, ..DUE },
    DUE,
    Case { name: "  with marks, serpentine", has_marks: true, raster: Raster::Serpentine, ..DUE },
    Case { name: "  in packets of 2,040", packet_samples: 2040, ..DUE },
    Case { name: "  from four detectors", channels: 4, ..DUE },
    Case { name: "2,400 samples a line", line_samples: 2400.0, ..DUE },
    Case { name: "3,605 samples a line", line_samples: 3605.0, ..DUE },
];

fn main() {
    let frame = vec![1_u16; SIDE_PX * SIDE_PX];
    let mut copy = frame.clone();
    let plain = (0..20).map(|_| {
        let start = Instant::now();
        black_box(&mut copy).copy_from_slice(black_box(&frame));
        start.elapsed()
    });
    let plain = plain.min().expect("there are runs");
    println!(
        "{:<28}{:>10}{:>10}",
        "1800 x 1800, one thread", "ms", "copies"
    );
    let print = |name: &str, time: Duration| {
        let (ms, copies) = (time.as_secs_f64() * 1e3, time.div_duration_f64(plain));
        println!("{name:<28}{ms:>10.2}{copies:>10.1}");
    };
    print("one plain copy", plain);
    for case in CASES {
        print(case.name, fastest_frame(case));
    }
    #[cfg(unix)]
    through_a_pseudo_terminal(DUE);
}

fn assembler(case: Case) -> Assembler {
    Assembler::new(Settings {
        logger: LoggerConfig::default(),
        width: SIDE_PX,
        height: SIDE_PX,
        raster: case.raster,
        fields: 1,
        first_layer: 1,
        last_layer: FRAMES,
    })
}

fn capture(case: Case) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(1);
    let count = (case.line_samples * SIDE_PX as f64) as usize;
    // Without rows to see, the assembler would search every frame for the length of its lines.
    let is_in_band =
        |index: usize| (0.3..0.7).contains(&(index as f64 / case.line_samples).fract());
    let sample = |index| rng.u16(1500..2500) + 1000 * u16::from(is_in_band(index));
    let mut samples: Vec<u16> = (0..count).map(sample).collect();
    for row in (0..SIDE_PX).filter(|_| case.has_marks) {
        samples[(row as f64 * case.line_samples) as usize] |= LINE_MARK;
    }
    let channels = usize::from(case.channels);
    let set = |sample: u16| std::iter::repeat_n(sample.to_le_bytes(), channels);
    let words: Vec<_> = samples.into_iter().flat_map(set).collect();
    let bodies = (1..=FRAMES).flat_map(|frame| {
        let packets = words.chunks(case.packet_samples);
        let packets = packets.zip((0..).step_by(case.packet_samples / channels));
        let packets = packets.map(move |(samples, first_index)| {
            Body::with_samples(frame, first_index, case.channels, 46, samples)
        });
        let end = Body::FrameEnd {
            frame,
            sample_count: count as u32,
            dropped_samples: 0,
        };
        [Body::FrameStart { frame }]
            .into_iter()
            .chain(packets)
            .chain([end])
    });
    let (mut bytes, mut wire) = (Vec::new(), [0; MAX_WIRE_BYTES]);
    for (body, sequence) in bodies.zip((0..=u16::MAX).cycle()) {
        let length = Packet { sequence, body }.encode(&mut wire);
        bytes.extend(&wire[..length.expect("the packet fits")]);
    }
    bytes
}

fn assert_whole(event: &Event) {
    assert!(matches!(event, Event::Frame { frame, .. } if frame.coverage() == 1.0));
}

fn fastest_frame(case: Case) -> Duration {
    let capture = capture(case);
    let mut fastest = Duration::MAX;
    for _ in 0..5 {
        let (mut assembler, mut bytes) = (assembler(case), &capture[..]);
        let mut start = Instant::now();
        while let Some(event) = assembler.feed(&mut bytes) {
            fastest = fastest.min(start.elapsed());
            assert_whole(&event);
            start = Instant::now();
        }
    }
    fastest
}

#[cfg(unix)]
fn through_a_pseudo_terminal(case: Case) {
    use std::io::Write;

    use acquire::serial::{Arrival, Reader};
    use rustix::pty::{self, OpenptFlags};

    let capture = capture(case);
    let master = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    pty::grantpt(&master)
        .and_then(|()| pty::unlockpt(&master))
        .unwrap();
    let name = pty::ptsname(&master, Vec::new()).unwrap();
    let master = std::fs::File::from(master);
    let (sender, arrivals) = crossbeam_channel::unbounded();
    let sink = move |_, arrival| _ = sender.send(arrival);
    let _reader = Reader::spawn(&LoggerConfig::default(), name.to_str().unwrap(), sink).unwrap();
    assert!(matches!(arrivals.recv(), Ok(Arrival::Connected { .. })));

    let (mut assembler, start) = (assembler(case), Instant::now());
    std::thread::scope(|scope| {
        scope.spawn(|| (&master).write_all(&capture).unwrap());
        while assembler.counters().frames < FRAMES.into() {
            if let Arrival::Bytes(bytes) = arrivals.recv().unwrap() {
                let mut bytes = &bytes[..];
                std::iter::from_fn(|| assembler.feed(&mut bytes))
                    .for_each(|event| assert_whole(&event));
            }
        }
    });
    let counters = assembler.counters();
    let rate_hz = counters.samples as f64 / start.elapsed().as_secs_f64();
    println!(
        "\npseudo-terminal: {:.1} million samples/s, {:.0} times the paper's; {} packets lost",
        rate_hz / 1e6,
        rate_hz / PAPER_RATE_HZ,
        counters.packets_lost
    );
}
