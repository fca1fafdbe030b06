//! A logger with no gate: scans among raking, preheating and melting.

use super::machine::{Machine, tell_counted, written};
use super::rig::*;
use crate::acquire::{Assembler, Cue, Event, Sieve, Sifted, diagnose};
use crate::config::{Format, Trigger};

const FORMATS: [Format; 3] = [Format::Packets, Format::RawU16, Format::Text];

fn found(machine: &Machine, samples: &[u16]) -> Vec<Event> {
    let bytes = written(samples, Format::RawU16, 0).concat();
    replay(machine.settings(Format::RawU16, Trigger::Signal), &bytes)
}

#[test]
fn scans_are_found_in_every_format_and_raster() {
    let cases = std::env::var("PROPTEST_CASES").map_or(12, |cases| cases.parse().unwrap());
    for seed in 0..cases {
        let mut machine = Machine::new(seed);
        let format = FORMATS[seed as usize % 3];
        let frame_samples = [7000, usize::MAX][machine.rng.usize(..2)];
        let bytes = written(&machine.build(1..=3), format, frame_samples).concat();
        let events = replay(machine.settings(format, Trigger::Signal), &bytes);
        assert_eq!(tell_counted(&events), "1=1 2=2 3=3", "seed {seed}");
    }
}

#[test]
fn a_capture_may_begin_or_end_with_a_scan() {
    let mut machine = Machine::new(0);
    let samples = [machine.scan(1), machine.work(), machine.scan(2)].concat();
    assert_eq!(tell(&found(&machine, &samples)), "1=1 2=2");
}

#[test]
fn a_preheat_is_no_scan_even_with_a_scans_lines_and_length() {
    for lines in [100.0, 70.0, 130.0] {
        for sweeps_in_a_line in [1.0, 2.0, 7.0] {
            let mut machine = Machine::new(0);
            let period = machine.beam.line / sweeps_in_a_line;
            let preheat = [
                machine.beam_off([9.0; 2]),
                machine.preheat([lines; 2], period),
            ]
            .concat();
            let samples = [
                preheat.clone(),
                machine.build([1]),
                preheat,
                machine.build([2]),
            ];
            let story = tell(&found(&machine, &samples.concat()));
            let doubt = if lines == 100.0 { "doubtful-scan " } else { "" };
            assert_eq!(
                story,
                format!("{doubt}1=1 {doubt}2=2"),
                "{lines} {sweeps_in_a_line}"
            );
        }
    }
}

#[test]
fn bare_powder_that_shows_no_rows_is_a_scan_if_it_is_like_the_last() {
    let mut machine = Machine::new(0);
    let powder = machine.steady([100.0; 2], 330.0, 4.0);
    let samples = [
        machine.build([1]),
        machine.beam_off([5.0; 2]),
        powder,
        machine.build([3]),
    ];
    assert_eq!(
        tell_counted(&found(&machine, &samples.concat())),
        "1=1 2=? 3=3"
    );
}

#[test]
fn an_aborted_scan_is_a_lost_layer_and_shifts_none() {
    for kept in [6000, 9000, 11_400] {
        let mut machine = Machine::new(0);
        let aborted = machine.scan(2)[..kept].to_vec();
        let samples = [machine.build([1]), aborted, machine.build([3])].concat();
        assert_eq!(
            tell(&found(&machine, &samples)),
            "1=1 partial-scan 2- 3=3",
            "{kept}"
        );
    }
}

#[test]
fn a_band_across_the_whole_picture_does_not_cut_it_in_two() {
    let mut machine = Machine::new(0);
    let mut scan = machine.scan(1);
    scan[6000..7200]
        .iter_mut()
        .for_each(|sample| *sample += 900);
    let samples = [machine.work(), scan, machine.build([2])].concat();
    assert_eq!(tell(&found(&machine, &samples)), "1=? 2=2");
}

#[test]
fn lost_packets_leave_holes_and_a_loss_that_could_hide_a_scan_is_told() {
    let mut machine = Machine::new(0);
    let mut before = [machine.build([1]), machine.beam_off([9.0; 2])].concat();
    before.truncate(before.len() / 100 * 100 - 50);
    let first = 2 + before.len() / 100;
    let samples = [before, machine.scan(2), machine.build([3])].concat();
    for (lost, story) in [
        (first + 30..first + 31, "1=1 2=2@99 3=3"),
        (first + 30..first + 60, "1=1 2=2@75 3=3"),
        (first..first + 1, "1=1 2=2@99 3=3"),
        (first + 120..first + 121, "1=1 2=2@99 3=3"),
        (first - 5..first + 130, "1=1 stream-gap 2=3"),
    ] {
        let packets = without(written(&samples, Format::Packets, usize::MAX), lost.clone());
        let settings = machine.settings(Format::Packets, Trigger::Signal);
        assert_eq!(story_with(settings, &[packets]), story, "{lost:?}");
    }
}

#[test]
fn a_scan_that_the_link_broke_is_one_lost_layer() {
    let mut machine = Machine::new(0);
    let mut assembler = Assembler::new(machine.settings(Format::RawU16, Trigger::Signal));
    let scan = machine.scan(2);
    let [before, after] = [
        [&machine.build([1]), &scan[..5500]].concat(),
        [&scan[5600..], &machine.build([3])].concat(),
    ]
    .map(|samples| written(&samples, Format::RawU16, 0).concat());
    let mut events = feed(&mut assembler, &before);
    assert_eq!(assembler.scan().unwrap().layer, 2);
    assert_eq!(scene_in(&assembler.preview(WIDTH).unwrap()), Some(2));
    events.extend(cue(&mut assembler, Cue::LinkLost));
    events.extend(feed(&mut assembler, &after));
    assert_eq!(tell(&events), "1=1 partial-scan 2- uncounted 3=3");
}

#[test]
fn the_sieve_keeps_the_scans_and_little_else() {
    for seed in 0..6 {
        let mut machine = Machine::new(seed);
        let format = FORMATS[seed as usize % 3];
        let idle = machine.beam_off([900.0; 2]);
        let samples = [machine.build([1]), idle, machine.build(2..=3)].concat();
        let bytes = written(&samples, format, 7000).concat();
        let mut assembler = Assembler::new(machine.settings(format, Trigger::Signal));
        let mut sieve = Sieve::before(&assembler).unwrap();
        let (mut events, mut rests) = (Vec::new(), 0);
        for sifted in bytes.chunks(778).flat_map(|bytes| sieve.feed(bytes)) {
            events.extend(match sifted {
                Sifted::Bytes(bytes) => feed(&mut assembler, &bytes),
                Sifted::Cue(skip) => cue(&mut assembler, skip),
            });
            rests += usize::from(assembler.state().is_some());
        }
        assert_eq!(tell_counted(&events), "1=1 2=2 3=3", "seed {seed}");
        let counters = assembler.counters();
        assert!(
            counters.samples < 3 * 12_000 * 5 / 2,
            "seed {seed}: {counters:?}"
        );
        assert!(rests > 0 && counters.packets_lost == 0, "seed {seed}");
    }
}

#[test]
fn a_stream_with_no_scan_says_so() {
    let mut machine = Machine::new(0);
    let bytes = written(&machine.work(), Format::RawU16, 0).concat();
    let mut assembler = Assembler::new(machine.settings(Format::RawU16, Trigger::Signal));
    feed(&mut assembler, &bytes);
    let diagnosis = diagnose(&bytes, &assembler).unwrap_err().to_string();
    assert!(diagnosis.contains("no imaging scan"), "{diagnosis}");
}
