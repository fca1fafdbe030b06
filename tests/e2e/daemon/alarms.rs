//! When an alarm comes, stays and returns.

use serde_json::json;

use super::{Rig, column, wait_for};

#[test]
fn a_no_go_stays_up_through_good_layers_and_a_kill_until_it_is_acknowledged() {
    let rig = Rig::new(10);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&[logger.holed_scan(2.0), logger.good_scan()].concat());
    let status = daemon.wait_for_event(2);
    assert_eq!(status["latest"]["verdict"], "go");
    assert_eq!(status["state"], "no-go");
    assert_eq!(status["reason"], daemon.layers()[0]["reasons"][0]);
    drop(daemon);

    let daemon = rig.run();
    assert_eq!(daemon.status()["state"], "no-go");
    daemon.act(json!({"kind": "acknowledge", "alarm": 1, "by": "night shift"}));
    port.send(&logger.good_scan());
    assert_eq!(daemon.wait_for_event(3)["state"], "go");
}

#[test]
fn an_acknowledged_track_alarms_again_only_if_it_grows() {
    let rig = Rig::new(10);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&[logger.holed_scan(2.0), logger.holed_scan(2.0)].concat());
    let status = daemon.wait_for_event(2);
    assert_eq!(status["open_alarms"], 1);
    assert_eq!(status["alarms"][0]["last_layer"], 2);
    daemon.act(json!({"kind": "false-alarm", "alarm": 1}));
    drop(daemon);

    let daemon = rig.run();
    port.send(&logger.holed_scan(2.0));
    let status = daemon.wait_for_event(3);
    assert_eq!(status["open_alarms"], 0);
    assert_eq!(status["state"], "no-go");
    port.send(&logger.holed_scan(3.0));
    daemon.wait_for_event(4);
    let alarms = daemon.list("alarms");
    assert_eq!(column(&alarms, "state"), json!(["false-alarm", "open"]));
    let tracks = daemon.list("tracks");
    assert_eq!(column(&tracks, "last_layer"), json!([4]));
    assert_eq!(alarms[1]["causes"][0]["track"], tracks[0]["id"]);
}

#[test]
fn a_run_of_unknown_layers_is_one_alarm() {
    let rig = Rig::new(10);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    let scans = [(); 5].map(|()| logger.good_scan());
    port.send(&[&scans[0][..], &scans[4]].concat());
    let status = daemon.wait_for_event(5);
    let alarm = &status["alarms"][0];
    assert_eq!(status["open_alarms"], 1);
    let facts = json!([alarm["kind"], alarm["first_layer"], alarm["last_layer"]]);
    assert_eq!(facts, json!(["unseen", 2, 4]));
}

#[test]
fn losing_sight_of_a_running_build_is_one_alarm_and_its_end_is_logged() {
    let rig = Rig::new(10);
    rig.configure("[notify]\nlost_sight_after_s = 0.2");
    let (mut logger, daemon) = (rig.logger(), rig.run());
    std::thread::sleep(std::time::Duration::from_secs(1));
    assert_eq!(daemon.status()["open_alarms"], 0, "no build is running yet");

    let port = rig.plug_in();
    port.send(&logger.good_scan());
    daemon.wait_for_layer(1);
    drop(port);
    let status = daemon.wait_for_status(|status| status["open_alarms"] == 1);
    let alarm = &status["alarms"][0];
    assert_eq!(
        json!([alarm["kind"], alarm["first_layer"]]),
        json!(["lost-sight", 2])
    );

    let port = rig.plug_in();
    port.send(&logger.good_scan());
    let log = wait_for("the log", || {
        Some(daemon.list("actions")).filter(|log| log.len() >= 2)
    });
    assert_eq!(log[0]["text"], alarm["message"]);
    assert!(log[1]["text"].as_str().unwrap().contains("in sight again"));
    assert_eq!(daemon.list("alarms")[0]["state"], "open");
}
