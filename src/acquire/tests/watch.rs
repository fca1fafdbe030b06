//! Time-outs and the logger's activity, on a clock that the test turns.

use std::time::{Duration, Instant};

use super::rig::*;
use crate::acquire::Activity::{Idle, Scanning, Silent};
use crate::acquire::{Assembler, Cue, Watch};

#[test]
fn a_stalled_scan_times_out_once_though_garbage_goes_on() {
    let (mut assembler, mut watch) = (Assembler::new(settings()), Watch::new(&settings().logger));
    let start = Instant::now();
    let mut at = |seconds: u64, bytes: &[u8]| {
        let now = start + Duration::from_secs(seconds);
        feed(&mut assembler, bytes);
        let is_overdue = watch.observe(&assembler, now);
        if is_overdue {
            cue(&mut assembler, Cue::TimeOut);
        }
        (watch.activity(now), is_overdue)
    };
    let packets = Logger::new().frames(1..=2);
    assert_eq!(at(0, b"noise\0"), (Silent, false));
    assert_eq!(at(1, &packets[0]), (Idle, false));
    assert_eq!(at(60, b""), (Silent, false));
    assert_eq!(at(61, &packets[1]), (Scanning, false));
    assert_eq!(at(65, &packets[2..50].concat()), (Scanning, false));
    assert_eq!(at(69, b"noise\0"), (Silent, false));
    assert_eq!(at(70, b"noise\0"), (Silent, true));
    assert_eq!(at(80, b""), (Silent, false));
    assert_eq!(at(81, &packets[124..].concat()), (Idle, false));
}
