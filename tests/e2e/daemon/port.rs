//! The daemon's side of the link.

use serde_json::json;

use super::{Daemon, Rig, column};

fn wait_for_activity(daemon: &Daemon, activity: &str) -> serde_json::Value {
    daemon.wait_for_status(|status| status["link"]["activity"] == activity)
}

#[test]
fn the_daemon_starts_without_the_logger_and_tells_its_states_apart() {
    let rig = Rig::new(10);
    rig.configure("[logger]\nframe_timeout_s = 600");
    let (mut logger, daemon) = (rig.logger(), rig.run());
    let status = daemon.wait_for_status(|status| status["link"]["cause"].is_string());
    assert_eq!(status["link"]["state"], "disconnected");
    assert_eq!(status["state"], "not-watching");

    let port = rig.plug_in();
    let status = wait_for_activity(&daemon, "silent");
    assert_eq!(status["link"]["state"], "connected");
    port.send(&logger.hello());
    let status = wait_for_activity(&daemon, "idle");
    assert_eq!(status["link"]["logger"]["name"], "test");
    daemon.get("/api/v1/scan.png").expect_error(404, "no scan");

    let scan = logger.good_scan();
    let (first, second) = scan.split_at(scan.len() / 2);
    port.send(first);
    let status = daemon.wait_for_status(|status| status["scan"]["progress"].as_f64() > Some(0.4));
    assert_eq!(status["scan"]["layer"], 1);
    assert_eq!(status["link"]["activity"], "scanning");
    let png = daemon.get("/api/v1/scan.png").expect_ok().body;
    let preview = image::load_from_memory(&png).unwrap().into_luma_alpha8();
    let [powder, melt, to_come] = [(64, 10), (32, 40), (64, 120)].map(|at| preview[at].0);
    assert!(powder[0] < 50 && melt[0] > 200, "{powder:?} {melt:?}");
    assert_eq!((melt[1], to_come[1]), (255, 0));

    port.send(second);
    assert_eq!(daemon.wait_for_event(1)["state"], "go");
    assert_eq!(
        wait_for_activity(&daemon, "silent")["state"],
        "not-watching"
    );
}

#[test]
fn reading_and_the_status_go_on_while_the_store_is_blocked() {
    let rig = Rig::new(20);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    let database = rusqlite::Connection::open(rig.path("data/ebmon.sqlite")).unwrap();
    database.execute_batch("BEGIN IMMEDIATE").unwrap();
    // Many times what the terminal and the queue of frames hold.
    (0..20).for_each(|_| port.send(&logger.good_scan()));
    assert!(daemon.status()["latest"].is_null());
    drop(database);
    assert_eq!(daemon.wait_for_event(20)["verdicts"]["go"], 20);
}

#[test]
fn scans_missed_while_unplugged_are_unknown_and_shift_nothing() {
    let rig = Rig::new(10);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&logger.good_scan());
    daemon.wait_for_layer(1);
    drop(port);
    let status = wait_for_activity(&daemon, "disconnected");
    assert_eq!(status["state"], "not-watching");
    logger.good_scan();

    let port = rig.plug_in();
    port.send(&logger.holed_scan(2.0));
    let status = daemon.wait_for_event(3);
    let verdicts = column(&daemon.layers(), "verdict");
    assert_eq!(verdicts, json!(["go", "unknown", "no-go"]));
    assert_eq!(status["link"]["counters"]["frames_lost"], 1);
    rig.expect_faithful_recording(&daemon, 1);
}

#[test]
fn after_a_logger_restart_the_count_goes_on_and_the_operator_is_told() {
    let rig = Rig::new(10);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&[logger.good_scan(), logger.good_scan()].concat());
    logger.restart();
    port.send(&logger.good_scan());
    let status = daemon.wait_for_event(3);
    assert_eq!(column(&daemon.layers(), "layer"), json!([1, 2, 3]));
    assert_eq!(status["link"]["counters"]["restarts"], 1);
    let alarm = &status["alarms"][0];
    assert_eq!(alarm["kind"], "numbering");
    assert!(alarm["message"].as_str().unwrap().contains("restarted"));
    assert_eq!(daemon.list("actions")[0]["text"], alarm["message"]);
}

#[test]
fn a_stalled_scan_is_closed_and_a_replay_closes_it_there_too() {
    let rig = Rig::new(10);
    rig.configure("[logger]\nframe_timeout_s = 1.5");
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&logger.good_scan());
    let scan = logger.good_scan();
    let (first, late) = scan.split_at(scan.len() / 2);
    port.send(first);
    assert_eq!(daemon.wait_for_layer(2)["verdict"], "unknown");
    port.send(&[late, &logger.good_scan()].concat());
    assert_eq!(daemon.wait_for_layer(3)["verdict"], "go");
    assert_eq!(daemon.status()["link"]["counters"]["timeouts"], 1);
    rig.expect_faithful_recording(&daemon, 1);
}

#[test]
fn a_scan_past_the_last_layer_raises_an_alarm() {
    let rig = Rig::new(1);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&logger.good_scan());
    assert_eq!(daemon.wait_for_event(1)["finished"], true);
    port.send(&logger.good_scan());
    let status = daemon.wait_for_event(2);
    assert_ne!(status["latest"]["verdict"], "go");
    let message = status["alarms"][0]["message"].as_str().unwrap();
    assert!(message.contains("past the last layer"), "{message}");
}

#[test]
fn bare_samples_cut_at_pauses_replay_alike() {
    let rig = Rig::new(10);
    rig.configure("[logger]\nformat = 'raw-u16'\nidle_gap_s = 1.0");
    let (port, logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    for (layer, hole_mm) in [(1, None), (2, Some([3.0, 7.0, 5.0, 9.0]))] {
        port.send(logger.samples(hole_mm).as_flattened());
        daemon.wait_for_layer(layer);
    }
    assert_eq!(column(&daemon.layers(), "verdict"), json!(["go", "no-go"]));
    rig.expect_faithful_recording(&daemon, 1);
}

#[test]
fn a_logger_in_another_format_is_named_in_the_status() {
    let rig = Rig::new(10);
    let (port, daemon) = (rig.plug_in(), rig.run());
    port.send("1234\r\n".repeat(20_000).as_bytes());
    let status = daemon.wait_for_status(|status| status["link"]["cause"].is_string());
    let reason = status["reason"].as_str().unwrap();
    assert!(reason.contains("format = \"text\""), "{reason}");
}
