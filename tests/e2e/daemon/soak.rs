//! Memory and descriptors over a long build. Run with `--nocapture` to see the figures.
#![cfg(target_os = "linux")]

use std::fs;

use super::{Daemon, Rig};

/// A line of the process's status, such as `VmRSS`.
fn memory_mb(daemon: &Daemon, field: &str) -> f64 {
    let status = fs::read_to_string(format!("/proc/{}/status", daemon.pid())).unwrap();
    let line = status.lines().find(|line| line.starts_with(field)).unwrap();
    let kib: f64 = line.split_whitespace().nth(1).unwrap().parse().unwrap();
    kib * 1024.0 / 1e6
}

fn descriptors(daemon: &Daemon) -> usize {
    let folder = format!("/proc/{}/fd", daemon.pid());
    fs::read_dir(folder).unwrap().count()
}

#[test]
#[ignore = "needs a minute or two"]
fn memory_and_descriptors_stay_flat_over_3600_layers() {
    let rig = Rig::new(3_600);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    let mut events = daemon.events("");
    let mut readings = Vec::new();
    for layer in 1..=3_600 {
        port.send(&logger.holed_scan(if layer % 50 == 0 { 2.0 } else { 0.0 }));
        assert_eq!(events.next().unwrap().id, Some(layer));
        if layer % 20 == 0 {
            daemon.image(layer, "raw").expect_ok();
            daemon.events("?all=true").next().unwrap();
            daemon.json(&format!("/api/v1/summary?after={}", layer - 20));
        }
        if layer % 900 == 0 {
            readings.push((memory_mb(&daemon, "VmRSS"), descriptors(&daemon)));
        }
    }
    println!("MB and descriptors at each 900th layer: {readings:.1?}");
    let (first, last) = (readings[0], readings[3]);
    assert!(
        last.0 < first.0 + 6.0 && last.1 <= first.1 + 4,
        "{readings:?}"
    );
    assert_eq!(daemon.status()["verdicts"]["go"], 3_600 - 72);
}

#[test]
#[ignore = "needs a minute or two"]
fn a_flood_of_full_size_frames_stays_under_300_mb() {
    let rig = Rig::with_size(40, 1_800);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    let scans: Vec<_> = (0..40).map(|_| logger.good_scan()).collect();
    scans.iter().for_each(|scan| port.send(scan));
    let status = daemon.wait_for_event(40);
    assert_eq!(status["verdicts"]["go"], 40);
    assert_eq!(status["link"]["counters"]["packets_lost"], 0);
    let peak_mb = memory_mb(&daemon, "VmHWM");
    println!("the peak was {peak_mb:.0} MB");
    assert!(peak_mb < 300.0);
}
