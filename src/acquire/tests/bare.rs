//! The `raw-u16` and `text` formats, and telling the formats apart.

use super::rig::*;
use crate::acquire::{Assembler, Cue, Settings, check_format, diagnose};
use crate::config::Format;

fn settings_for(format: Format) -> Settings {
    let mut settings = settings();
    settings.logger.format = format;
    settings
}

/// With channel 7 in the upper bits.
fn raw(line: f64, scene: u32) -> Vec<u8> {
    let samples = Beam::with_line(line).scan(scene).into_iter();
    samples
        .flat_map(|sample| (sample | 0x7000).to_le_bytes())
        .collect()
}

fn text(scene: u32, line_end: &str) -> String {
    let samples = Beam::with_line(120.0).scan(scene).into_iter();
    samples
        .map(|sample| format!("{sample}{line_end}"))
        .collect()
}

/// Feeds each burst of bytes, with a pause after it.
fn bursts(assembler: &mut Assembler, bursts: &[&[u8]]) -> String {
    let events = bursts.iter().map(|bytes| {
        let events = bytes
            .chunks(333)
            .flat_map(|chunk| feed(assembler, chunk))
            .collect();
        [events, cue(assembler, Cue::TimeOut)].concat()
    });
    tell(&events.collect::<Vec<_>>().concat())
}

#[test]
fn bare_samples_are_cut_by_count() {
    let mut settings = settings_for(Format::RawU16);
    let bytes = [raw(120.0, 1), raw(120.0, 2)].concat();
    assert_eq!(tell(&replay(settings.clone(), &bytes)), "1=1 2=2");
    settings.logger.samples_per_frame = Some(12_037);
    assert_eq!(
        tell(&replay(
            settings,
            &[raw(120.37, 1), raw(120.37, 2)].concat()
        )),
        "1=1 2=2"
    );
}

#[test]
fn a_pause_puts_the_count_in_step_again() {
    let mut assembler = Assembler::new(settings_for(Format::RawU16));
    let (short, long) = (&raw(120.0, 1)[101..], [raw(120.0, 2), vec![0; 31]].concat());
    let story = bursts(&mut assembler, &[short, &long, &raw(120.0, 3)]);
    assert_eq!(story, "1- 2=2 surplus-samples 3=3");
}

#[test]
fn bare_samples_are_cut_at_idle_gaps() {
    let mut settings = settings_for(Format::RawU16);
    settings.logger.idle_gap_s = Some(0.5);
    let scans = [&raw(120.37, 1), &raw(120.37, 2)[9000..], &raw(120.38, 3)];
    assert_eq!(bursts(&mut Assembler::new(settings), &scans), "1=1 2- 3=3");
}

#[test]
fn a_scan_that_the_link_broke_is_one_lost_layer() {
    for is_long_break in [false, true] {
        let mut assembler = Assembler::new(settings_for(Format::RawU16));
        let scan = raw(120.0, 1);
        feed(&mut assembler, &scan[..9000]);
        let mut events = cue(&mut assembler, Cue::LinkLost);
        if is_long_break {
            events.extend(cue(&mut assembler, Cue::TimeOut));
        }
        let story = tell(&events) + " " + &bursts(&mut assembler, &[&scan[9100..], &raw(120.0, 2)]);
        assert_eq!(story, "uncounted 1- 2=2");
    }
}

#[test]
fn text_reads_alike_however_it_was_saved() {
    let utf16 = |text: String| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [
        text(1, "\n").trim_end().into(),
        format!("\u{feff}{}", text(1, "\r\n")).into_bytes(),
        format!("logger 2 ready\r{}", text(1, ".00 \r")).into_bytes(),
        utf16(format!("\u{feff}{}", text(1, "\r\n\r\n"))),
    ] {
        assert_eq!(tell(&replay(settings_for(Format::Text), &bytes)), "1=1");
    }
}

#[test]
fn a_stream_that_gives_no_layer_says_what_it_may_be() {
    let mut rng = fastrand::Rng::with_seed(1);
    let noise: Vec<u8> = (0..9000).map(|_| rng.u8(..)).collect();
    for (format, bytes, words) in [
        (Format::Packets, vec![], "empty"),
        (
            Format::Packets,
            raw(120.0, 1),
            "no valid packet; it looks like bare 16-bit",
        ),
        (Format::Packets, raw(120.0, 1)[1..].into(), "raw-u16"),
        (Format::Packets, text(1, "\r\n").into(), "format = \"text\""),
        (
            Format::Packets,
            [b"\x89PNG", &noise[..]].concat(),
            "ebmon inspect",
        ),
        (Format::Packets, noise, "no known format"),
        (Format::Packets, Logger::new().hello(), "no scan"),
        (Format::Text, b"ready\n".into(), "no text sample"),
        (Format::RawU16, vec![1; 20], "only 10 samples"),
    ] {
        let mut assembler = Assembler::new(settings_for(format));
        feed(&mut assembler, &bytes);
        cue(&mut assembler, Cue::End);
        let diagnosis = diagnose(&bytes, &assembler).unwrap_err().to_string();
        assert!(diagnosis.contains(words), "{diagnosis}");
    }
}

#[test]
fn packets_and_text_do_not_pass_for_bare_samples() {
    let refusal = |bytes: &[u8]| check_format(bytes, Format::RawU16).map_err(|why| why.to_string());
    assert!(
        refusal(&Logger::new().frame(1).concat())
            .unwrap_err()
            .contains("\"packets\"")
    );
    assert!(
        refusal(text(1, "\n").as_bytes())
            .unwrap_err()
            .contains("\"text\"")
    );
    assert_eq!(refusal(&raw(120.0, 1)), Ok(()));
    // Samples at this level are a digit and a line feed.
    let mut rng = fastrand::Rng::with_seed(1);
    let steady: Vec<u8> = (0..9000)
        .flat_map(|_| rng.u16(0x0a30..0x0a3a).to_le_bytes())
        .collect();
    assert_eq!(refusal(&steady), Ok(()));
}
