//! The logger's formats and the link's faults, seen in verdicts; and `ebmon ports`.
#![cfg(unix)]

mod fields;

use std::fs;

use serde_json::Value;

use crate::daemon::Rig;
use crate::support::{ebmon, shared_data};

const HOLE_MM: [f64; 4] = [3.0, 7.0, 5.0, 9.0];

fn verdicts(results: &[Value]) -> Vec<&str> {
    let verdicts = results.iter().map(|result| result["verdict"].as_str());
    verdicts.map(Option::unwrap).collect()
}

fn replay(rig: &Rig, capture: &[u8]) -> Vec<Value> {
    fs::write(rig.path("build.cap"), capture).unwrap();
    rig.replay("build.cap")
}

/// A good scan and one with a hole, as `raw-u16` and as `text`.
fn bare_captures(rig: &Rig) -> [(&'static str, Vec<u8>); 2] {
    let samples = [None, Some(HOLE_MM)]
        .map(|hole| rig.logger().samples(hole))
        .concat();
    let line = |&word: &[u8; 2]| format!("{}\r\n", u16::from_le_bytes(word));
    let text: String = samples.iter().map(line).collect();
    [("raw-u16", samples.concat()), ("text", text.into_bytes())]
}

#[test]
fn bare_captures_are_judged_once_their_format_is_set_as_the_error_advises() {
    let rig = Rig::new(2);
    for (format, capture) in bare_captures(&rig) {
        let setting = format!("format = \"{format}\"");
        rig.configure("");
        fs::write(rig.path("build.cap"), &capture).unwrap();
        ebmon(
            rig.folder.path(),
            ["replay", "build.cap", "--config", "build.toml"],
        )
        .expect_error(&["build.cap", "no valid packet", &setting]);
        rig.configure(&format!("[logger]\n{setting}"));
        assert_eq!(verdicts(&rig.replay("build.cap")), ["go", "no-go"]);
    }
}

#[test]
fn a_bare_logger_is_judged_live_and_framed_by_its_pauses() {
    for index in 0..2 {
        let rig = Rig::new(2);
        let (format, capture) = &bare_captures(&rig)[index];
        let lines = capture.split_inclusive(|&byte| byte == b'\n');
        let half = match *format {
            "text" => lines.take(128 * 128).map(<[u8]>::len).sum(),
            _ => capture.len() / 2,
        };
        rig.configure(&format!("[logger]\nformat = '{format}'\nidle_gap_s = 2"));
        let (port, daemon) = (rig.plug_in(), rig.run());
        port.send(&capture[..half]);
        assert_eq!(daemon.wait_for_layer(1)["verdict"], "go");
        port.send(&capture[half..]);
        assert_eq!(daemon.wait_for_layer(2)["verdict"], "no-go");
    }
}

/// What a logger with no gate sends for a layer: a pause, a preheat, melting, and the scan.
fn free_running_layer(rig: &Rig, hole_mm: Option<[f64; 4]>) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(1);
    let work = (0..90_000).map(|index: u32| match index / 30_000 {
        0 => rng.u16(50..70),
        1 => rng.u16(3600..3700) - (index % 97 * 4) as u16,
        _ => rng.u16(2400..3600),
    });
    let samples = work
        .map(u16::to_le_bytes)
        .chain(rig.logger().samples(hole_mm));
    samples.flatten().collect()
}

#[test]
fn with_no_gate_only_the_scans_are_recorded_and_a_restart_goes_on_from_them() {
    let rig = Rig::new(4);
    rig.configure("[logger]\nformat = 'raw-u16'\ntrigger = 'signal'");
    let [good, holed] = [None, Some(HOLE_MM)].map(|hole| free_running_layer(&rig, hole));
    let stream = [&good[..], &holed, &good[..100_000]].concat();
    let port = rig.plug_in();
    for last_layer in [2, 4] {
        let mut daemon = rig.run();
        daemon.wait_for_status(|status| status["link"]["state"] == "connected");
        port.send(&stream);
        daemon.wait_for_layer(last_layer);
        assert_eq!(
            verdicts(&daemon.layers()),
            ["go", "no-go"].repeat(last_layer as usize / 2)
        );
        rig.expect_faithful_recording(&daemon, 1);
        daemon.terminate();
    }
    let recorded = fs::metadata(rig.path("data/builds/1/capture.bin")).unwrap();
    assert!(
        recorded.len() < stream.len() as u64,
        "{} bytes",
        recorded.len()
    );
}

/// Each third layer has a hole, so a shifted layer shows as a wrong verdict.
#[test]
fn no_damage_makes_a_go_of_a_layer_below_the_coverage_limit_or_shifts_a_later_one() {
    const LAYERS: usize = 90;
    let (rig, mut rng) = (Rig::new(LAYERS as u32), fastrand::Rng::with_seed(1));
    let mut logger = rig.logger();
    let (mut capture, mut allowed) = (Vec::new(), Vec::new());
    for layer in 1..=LAYERS {
        let has_hole = layer % 3 == 0;
        let mut scan = logger.scan(has_hole.then_some(HOLE_MM));
        // One packet is 6% of a scan, so any damage to the samples is past the limit.
        let is_damaged = (2..LAYERS).contains(&layer) && rng.bool();
        if is_damaged {
            let at = rng.usize(100..scan.len() - 100);
            match rng.u8(..5) {
                0 => scan.clear(),
                1 => scan.truncate(at),
                2 => _ = scan.drain(..at),
                3 => _ = scan.drain(at..rng.usize(at + 1..scan.len())),
                _ => scan[at] ^= rng.u8(1..),
            }
        }
        capture.extend(scan);
        allowed.push(match (has_hole, is_damaged) {
            (false, false) => &["go"][..],
            (false, true) => &["unknown"],
            (true, false) => &["no-go"],
            (true, true) => &["no-go", "unknown"],
        });
    }
    let results = replay(&rig, &capture);
    assert_eq!(results.len(), LAYERS);
    for ((result, allowed), layer) in results.iter().zip(allowed).zip(1..) {
        assert_eq!(result["layer"], layer);
        assert!(
            allowed.contains(&result["verdict"].as_str().unwrap()),
            "{result}"
        );
    }
}

#[test]
fn a_build_that_images_every_third_layer_reports_those() {
    let rig = Rig::new(9);
    rig.configure("[logger]\nlayers_per_frame = 3");
    let mut logger = rig.logger();
    let [first, _, third] = [(); 3].map(|()| logger.good_scan());
    let results = replay(&rig, &[first, third].concat());
    assert!(
        results
            .iter()
            .map(|result| &result["layer"])
            .eq(&[1, 4, 7].map(Value::from))
    );
    assert_eq!(verdicts(&results), ["go", "unknown", "go"]);
}

#[test]
fn the_rate_that_erases_the_board_is_refused() {
    let rig = Rig::new(1);
    rig.configure("[logger]\nbaud = 1200");
    ebmon(rig.folder.path(), ["check", "--config", "build.toml"])
        .expect_error(&["logger.baud", "erases"]);
}

#[test]
fn ports_says_what_auto_would_do() {
    let listed = ebmon(&std::env::temp_dir(), ["ports", "--json"]).expect_status(0);
    assert!(
        listed.stderr.contains("\"auto\" would"),
        "{}",
        listed.stderr
    );
    for port in listed.json_lines() {
        assert!(
            port["port"].is_string() && port["kind"].is_string(),
            "{port}"
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn another_encoders_faults_leave_holes_of_the_right_size() {
    let args = ["replay", "capture.bin", "--config", "build.toml", "--json"];
    let results = ebmon(&shared_data("captures/aligned"), args).json_lines();
    assert_eq!(results.len(), 18);
    for result in results {
        let samples_lost = match result["layer"].as_u64().unwrap() {
            10 => 720.0,
            13 => 359_528.0,
            16 => 240.0,
            17 => 180_240.0,
            _ => 0.0,
        };
        let coverage = result["coverage"].as_f64().unwrap();
        assert!(
            (1.0 - samples_lost / 359_528.0 - coverage).abs() < 1e-3,
            "{result}"
        );
    }
}
