//! The firmware's portable C, held against the Rust decoder.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use firmware_protocol::{Body, Decoder, LINE_MARK};

/// Arduino's GCC 4.8.3 has no `_Atomic`. The macro also bars it from system headers, which
/// `-Wpedantic` spares.
const FLAGS: &str = "-std=gnu99 -D_Atomic=not_in_gcc_4_8 -Wall -Wextra -Wconversion -Wpedantic \
                     -Werror -O1 -Idue_logger";
const SOURCES: [&str; 2] = ["due_logger/logger.c", "due_logger/packet.c"];

/// Builds the portable C, with `arguments` added, and gives the path of the result.
fn compile(compiler: &str, name: &str, arguments: &[&str]) -> PathBuf {
    let name = format!("{name}-{}", std::process::id());
    let output = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let status = Command::new(compiler)
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .args(FLAGS.split(' ').chain(SOURCES))
        .args(arguments)
        .arg("-o")
        .arg(&output)
        .status()
        .unwrap_or_else(|error| panic!("cannot run {compiler}: {error}"));
    assert!(status.success());
    output
}

fn sample_at(index: u32) -> u16 {
    (index / 3 % 4096) as u16
        | if index.is_multiple_of(601) {
            LINE_MARK
        } else {
            0
        }
}

/// Runs the steps that driver.c describes, checks every sample, and tells what the host saw.
fn heard(steps: &str) -> String {
    static DRIVER: LazyLock<PathBuf> =
        LazyLock::new(|| compile("cc", "driver", &["tests/driver.c"]));
    let output = Command::new(&*DRIVER)
        .args(steps.split(' '))
        .output()
        .unwrap();
    assert!(output.status.success());
    let (mut decoder, mut bytes) = (Decoder::new(), &output.stdout[..]);
    let (mut story, mut next_sequence, mut next_index) = (Vec::new(), 0_u16, None);
    while let Some(packet) = decoder.decode(&mut bytes) {
        let packet = packet.unwrap();
        if packet.sequence != next_sequence {
            story.push(format!(
                "{} lost",
                packet.sequence.wrapping_sub(next_sequence)
            ));
        }
        next_sequence = packet.sequence.wrapping_add(1);
        story.extend(tell(packet.body, &mut next_index));
    }
    assert!(decoder.is_between_packets());
    story.join(", ")
}

/// Samples that follow on from the last are not told.
fn tell(body: Body, next_index: &mut Option<u32>) -> Option<String> {
    const HELLO: Body = Body::Hello {
        boot_id: 0xc0ff_ee00,
        timer_hz: 42_000_000,
        timer_divisor: 354,
        adc_bits: 12,
        name: "driver",
    };
    let expected_index = next_index.take();
    let mut tell_samples = |frame: u32, first_index: u32, channels: u32, samples: &[[u8; 2]]| {
        for (&sample, index) in samples.iter().zip(first_index * channels..) {
            assert_eq!(u16::from_le_bytes(sample), sample_at(index));
        }
        *next_index = Some(first_index + samples.len() as u32 / channels);
        (expected_index != Some(first_index)).then(|| format!("{frame} from {first_index}"))
    };
    match body {
        HELLO => Some("hello".into()),
        Body::FrameStart { frame } => Some(format!("start {frame}")),
        Body::Samples {
            frame,
            first_index,
            samples,
        } => tell_samples(frame, first_index, 1, samples),
        Body::SampleSets {
            frame,
            first_index,
            channels: channels @ 2..,
            delay: 46,
            samples,
        } => tell_samples(frame, first_index, channels.into(), samples),
        Body::FrameEnd {
            frame,
            sample_count,
            dropped_samples,
        } => Some(format!(
            "end {frame} of {sample_count} less {dropped_samples}"
        )),
        other => panic!("{other:?}"),
    }
}

#[test]
fn scans_arrive_whole_and_hellos_come_only_between_them() {
    assert_eq!(
        heard("t b30 t b30 e7 t b1 e0"),
        "hello, hello, hello, start 1, 1 from 0, end 1 of 14407 less 0, hello, \
         hello, start 2, 2 from 0, end 2 of 240 less 0"
    );
}

#[test]
fn a_short_stall_loses_nothing_and_the_sequence_wraps() {
    assert_eq!(
        heard("b65500 s b150 r b10 e0"),
        "hello, hello, start 1, 1 from 0, end 1 of 15758400 less 0"
    );
}

#[test]
fn a_long_stall_leaves_a_counted_hole_and_shifts_nothing() {
    assert_eq!(
        heard("b5 s b200 r b5 e0"),
        "hello, hello, start 1, 1 from 0, 45 lost, 1 from 49200, end 1 of 50400 less 10800"
    );
}

#[test]
fn several_channels_are_counted_dropped_and_ended_in_whole_sets() {
    assert_eq!(
        heard("c4 b5 s b200 r b5 e7"),
        "hello, hello, start 1, 1 from 0, 45 lost, 1 from 12300, end 1 of 12601 less 2700"
    );
    assert_eq!(
        heard("c3 h b10 l8 b9"),
        "hello, hello, start 1, 1 from 0, end 1 of 802 less 0"
    );
}

#[test]
fn a_full_ring_keeps_room_for_the_end() {
    assert_eq!(
        heard("b1 s b200 e9 r"),
        "hello, hello, start 1, 1 from 0, 46 lost, end 1 of 48249 less 10809"
    );
}

#[test]
fn frames_are_counted_while_no_host_listens() {
    assert_eq!(
        heard("s b2 e0 b3 d r b1 e0"),
        "hello, 10 lost, 2 from 720, end 2 of 960 less 720"
    );
}

#[test]
fn a_spike_on_the_gate_is_no_frame() {
    assert_eq!(
        heard("h l5 b9 h b1 l0 b9"),
        "hello, hello, start 1, 1 from 0, end 1 of 240 less 0"
    );
}

#[test]
fn a_dip_on_the_gate_loses_no_sample_and_the_scan_ends_where_the_gate_fell() {
    for steps in [
        "h b10 l7 b9",
        "h b9 l247 b9",
        "h b3 l100 h b7 l7 b9",
        "h b3 l239 b1 h b6 l7 b9",
        "h l9 b1 h l3 b1 h b8 l2 h l7 l30 b9",
        "h b10 l7 b1 e0",
    ] {
        assert_eq!(
            heard(&format!("{steps} h b1 l1 b2")),
            "hello, hello, start 1, 1 from 0, end 1 of 2407 less 0, \
             hello, start 2, 2 from 0, end 2 of 241 less 0",
            "{steps}"
        );
    }
}

#[test]
fn with_no_gate_each_frame_follows_on_from_the_last() {
    assert_eq!(
        heard("f4000 t f100"),
        "hello, hello, start 1, 1 from 0, end 1 of 983040 less 0, hello, start 2, 2 from 0"
    );
}

#[test]
#[ignore = "needs gcc-arm-none-eabi and libnewlib-arm-none-eabi"]
fn it_builds_for_the_due_and_leaves_8_kb_of_its_memory() {
    let arguments = ["-mcpu=cortex-m3", "-mthumb", "-nostdlib", "-r"];
    let object = compile("arm-none-eabi-gcc", "cortex-m3", &arguments);
    let sizes = Command::new("arm-none-eabi-size")
        .arg(object)
        .output()
        .unwrap();
    let sizes = String::from_utf8(sizes.stdout).unwrap();
    // The columns begin: text, data, bss.
    let columns = sizes
        .split_whitespace()
        .filter_map(|word| word.parse::<u32>().ok());
    let memory_bytes: u32 = columns.skip(1).take(2).sum();
    assert!((64 << 10..88 << 10).contains(&memory_bytes), "{sizes}");
}
