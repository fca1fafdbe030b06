//! The operator's actions.

use serde_json::json;

use super::{Rig, column};

#[test]
fn a_scrapped_part_counts_no_more_even_after_a_kill() {
    let rig = Rig::new(10);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&logger.holed_scan(2.0));
    daemon.wait_for_layer(1);
    daemon.act(json!({"kind": "stop-judging", "part": "left"}));
    drop(daemon);

    let daemon = rig.run();
    port.send(&logger.holed_scan(2.0));
    assert_eq!(daemon.wait_for_layer(2)["verdict"], "go");
    let parts = daemon.list("parts");
    assert_eq!(column(&parts, "judged"), json!([false, true]));
    assert_eq!(column(&parts, "verdict"), json!(["no-go", "go"]));
    daemon.act(json!({"kind": "resume-judging", "part": "left"}));
    port.send(&logger.holed_scan(2.0));
    assert_eq!(daemon.wait_for_layer(3)["verdict"], "no-go");
    rig.expect_faithful_recording(&daemon, 1);
}

#[test]
fn a_correction_forwards_survives_a_kill_and_leaves_the_skipped_layers_unknown() {
    let rig = Rig::new(10);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&logger.good_scan());
    daemon.wait_for_layer(1);
    daemon.act(json!({"kind": "correct-layer", "next_layer": 4}));
    assert_eq!(daemon.status()["next_layer"], 4);
    drop(daemon);

    let daemon = rig.run();
    port.send(&logger.good_scan());
    daemon.wait_for_layer(4);
    let verdicts = column(&daemon.layers(), "verdict");
    assert_eq!(verdicts, json!(["go", "unknown", "unknown", "go"]));
    rig.expect_faithful_recording(&daemon, 1);
}

#[test]
fn a_correction_backwards_keeps_both_results_of_a_layer() {
    let rig = Rig::new(10);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&[logger.good_scan(), logger.holed_scan(2.0)].concat());
    let first = daemon.wait_for_layer(2);
    let first_image = daemon.image(2, "deviation").body;
    daemon.act(json!({"kind": "correct-layer", "next_layer": 2}));
    port.send(&logger.good_scan());

    let status = daemon.wait_for_event(3);
    assert_eq!(
        status["verdicts"],
        json!({"go": 2, "no_go": 0, "unknown": 0})
    );
    assert_eq!(status["open_alarms"], 1);
    assert_eq!(column(&daemon.layers(), "verdict"), json!(["go", "go"]));
    assert_eq!(daemon.json("/api/v1/summary")["layer"], json!([1, 2]));
    let history = daemon.list("layers/2/history");
    assert_eq!(column(&history, "event"), json!([2, 3]));
    assert_eq!(history[0]["result"], first);
    assert_eq!(daemon.events("?after=1").next().unwrap().data, first);
    assert!(daemon.get("/api/v1/layers/2/deviation.png?event=2").body == first_image);
    assert!(daemon.image(2, "deviation").body != first_image);
}

#[test]
fn a_new_build_counts_from_its_first_layer_and_is_the_one_resumed() {
    let rig = Rig::new(10);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&[logger.good_scan(), logger.holed_scan(2.0)].concat());
    daemon.wait_for_layer(2);
    let entry = daemon.act(json!({"kind": "new-build", "name": "second <b>", "build": 1}));
    assert_eq!(entry["build"], 2);
    let again = daemon.post("/api/v1/actions", &json!({"kind": "new-build", "build": 1}));
    again.expect_error(409, "current build is 2");
    drop(daemon);

    let daemon = rig.run();
    port.send(&logger.good_scan());
    let status = daemon.wait_for_event(3);
    assert_eq!(status["build"]["name"], "second <b>");
    assert_eq!(status["latest"]["verdict"], "go");
    // The logger has counted on from the first build.
    assert!(
        status["reason"]
            .to_string()
            .contains("the layer number is in doubt")
    );
    daemon.act(json!({"kind": "acknowledge"}));
    assert_eq!(daemon.status()["state"], "go");
    assert_eq!(column(&daemon.layers(), "layer"), json!([1]));
    rig.expect_faithful_recording(&daemon, 1);
    rig.expect_faithful_recording(&daemon, 2);
}

#[test]
fn a_note_is_stored_as_written_with_its_time() {
    let rig = Rig::new(10);
    let daemon = rig.run();
    let text = "Pulverbett \"schief\" 🙂\n'); DROP TABLE actions; --";
    let entry = daemon.act(json!({"kind": "note", "layer": 3, "text": text}));
    assert_eq!(entry["text"], text);
    entry["at"]
        .as_str()
        .unwrap()
        .parse::<jiff::Timestamp>()
        .unwrap();
    drop(daemon);
    assert_eq!(rig.run().list("actions")[0], entry);
}

#[test]
fn a_senseless_action_is_refused_with_its_cause_and_not_logged() {
    let rig = Rig::new(10);
    let daemon = rig.run();
    for (action, status, words) in [
        (json!({"kind": "ack"}), 422, "acknowledge"),
        (json!({"kind": "note", "txt": "a"}), 422, "txt"),
        (json!({"kind": "note", "text": " "}), 400, "empty"),
        (
            json!({"kind": "note", "text": "a".repeat(4_001)}),
            400,
            "longer",
        ),
        (
            json!({"kind": "note", "text": "a".repeat(40_000)}),
            413,
            "limit",
        ),
        (
            json!({"kind": "notice", "text": "a"}),
            400,
            "only the daemon",
        ),
        (
            json!({"kind": "acknowledge", "alarm": 7}),
            404,
            "no alarm 7",
        ),
        (json!({"kind": "false-alarm"}), 400, "needs `alarm`"),
        (
            json!({"kind": "new-build", "part": "left"}),
            400,
            "no `part`",
        ),
        (json!({"kind": "stop-judging", "part": "lid"}), 404, "lid"),
        (
            json!({"kind": "correct-layer", "next_layer": 0}),
            400,
            "1 to 10",
        ),
        (
            json!({"kind": "correct-layer", "next_layer": 11}),
            400,
            "1 to 10",
        ),
    ] {
        daemon
            .post("/api/v1/actions", &action)
            .expect_error(status, words);
    }
    assert!(daemon.list("actions").is_empty());
}
