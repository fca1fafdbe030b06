//! `kill -9` and power cuts.

use std::fs::{self, OpenOptions};
use std::time::Duration;

use serde_json::json;

use super::{IMAGES, Rig, column};

#[test]
fn a_scan_that_a_kill_cut_in_two_is_judged_whole() {
    let rig = Rig::new(10);
    rig.configure("[logger]\nframe_timeout_s = 600");
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    let bytes = [logger.good_scan(), logger.holed_scan(2.0)].concat();
    let (before, after) = bytes.split_at(bytes.len() * 3 / 4);
    port.send(before);
    daemon.wait_for_bytes(before.len());
    drop(daemon);

    let daemon = rig.run();
    port.send(after);
    assert_eq!(daemon.wait_for_layer(2)["coverage"], 1.0);
    assert_eq!(column(&daemon.layers(), "verdict"), json!(["go", "no-go"]));
    rig.expect_faithful_recording(&daemon, 1);
}

#[test]
fn layers_missed_while_dead_are_unknown_and_the_ids_go_on() {
    let rig = Rig::new(10);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    let (first, second) = (logger.good_scan(), logger.good_scan());
    let sent = [&first, &second[..second.len() / 2]].concat();
    port.send(&sent);
    daemon.wait_for_bytes(sent.len());
    drop(daemon);
    logger.good_scan();

    let daemon = rig.run();
    port.send(&logger.good_scan());
    let events: Vec<_> = daemon.events("?after=0").take(4).collect();
    for (number, event) in (1..).zip(&events) {
        assert_eq!(
            (event.id, &event.data["layer"]),
            (Some(number), &json!(number))
        );
    }
    let verdicts = column(&daemon.layers(), "verdict");
    assert_eq!(verdicts, json!(["go", "unknown", "unknown", "go"]));
    rig.expect_faithful_recording(&daemon, 1);
}

#[test]
fn images_that_a_crash_lost_are_made_again() {
    let rig = Rig::new(10);
    let (port, mut logger, mut daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&[logger.good_scan(), logger.holed_scan(2.0)].concat());
    daemon.wait_for_layer(2);
    let images = IMAGES.map(|name| daemon.image(2, name).expect_ok().body);
    daemon.terminate();
    fs::remove_dir_all(rig.path("data/builds/1/layers/00002")).unwrap();

    let daemon = rig.run();
    assert!(IMAGES.map(|name| daemon.image(2, name).body) == images);
}

#[test]
fn a_power_cut_that_tore_the_recording_shifts_no_layer() {
    let rig = Rig::new(10);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&[logger.good_scan(), logger.good_scan()].concat());
    daemon.wait_for_layer(2);
    drop(daemon);
    let capture = rig.path("data/builds/1/capture.bin");
    let capture = OpenOptions::new().write(true).open(capture).unwrap();
    capture.set_len(40_000).unwrap();
    fs::write(rig.path("data/builds/1/capture.bin.marks"), "{\"after_b").unwrap();

    let daemon = rig.run();
    port.send(&logger.holed_scan(2.0));
    daemon.wait_for_event(3);
    let verdicts = column(&daemon.layers(), "verdict");
    assert_eq!(verdicts, json!(["go", "go", "no-go"]));
}

#[test]
fn fifty_kills_lose_and_change_no_announced_result() {
    let rig = Rig::new(1_000);
    let (port, mut logger) = (rig.plug_in(), rig.logger());
    let mut rng = fastrand::Rng::with_seed(5);
    let (mut announced, mut unsent) = (Vec::new(), Vec::new());
    for round in 0..50 {
        let daemon = rig.run();
        let events = daemon.events(&format!("?after={}", announced.len()));
        let listener = std::thread::spawn(|| events.collect::<Vec<_>>());
        for _ in 0..3 {
            unsent.extend(logger.holed_scan(f64::from(rng.u8(..3))));
        }
        let count = rng.usize(unsent.len() / 2..=unsent.len());
        port.send(unsent.drain(..count).as_slice());
        // However slow the machine is, some results are announced before a kill.
        if round % 10 == 9 {
            daemon.wait_for_layer(3 * round - 3);
        }
        std::thread::sleep(Duration::from_micros(rng.u64(..30_000)));
        drop(daemon);
        announced.extend(listener.join().unwrap());
    }

    let daemon = rig.run();
    port.send(&[unsent, logger.good_scan()].concat());
    daemon.wait_for_layer(151);
    let layers = daemon.layers();
    assert_eq!(column(&layers, "layer"), json!(Vec::from_iter(1..=151)));
    assert!(!announced.is_empty());
    for ((id, event), layer) in (1..).zip(&announced).zip(&layers) {
        assert_eq!((event.id, &event.data), (Some(id), layer));
    }
    for (number, layer) in (1..).zip(&layers) {
        if layer["verdict"] == "no-go" {
            for name in IMAGES {
                image::load_from_memory(&daemon.image(number, name).expect_ok().body).unwrap();
            }
        }
    }
    rig.expect_faithful_recording(&daemon, 1);
}
