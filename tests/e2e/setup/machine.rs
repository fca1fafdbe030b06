//! The machine's own log. These logs are written to its known format; none is a real one.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::path::Path;

use serde_json::{Value, json};

use crate::daemon::{Daemon, Rig, wait_for};
use crate::support::ebmon;

const HEIGHT: &str = "Builds.State.CurrentBuild.CurrentHeight";
const ARC_TRIP: &str = "OPC.PowerSupply.HighVoltage.ArcTrip";

fn append(path: &Path, second: u32, item: &str, value: impl ToString) {
    let mut file = OpenOptions::new()
        .create(true)
        .append(true)
        .open(path)
        .unwrap();
    let line = format!(
        "2024-03-01 08:15:{second:02}.250|{item}|SuperUser|77|{}\r\n",
        value.to_string()
    );
    file.write_all(line.as_bytes()).unwrap();
}

fn wait_for_machine(daemon: &Daemon, field: &str, value: impl Into<Value> + Copy) {
    wait_for(field, || {
        (daemon.status()["machine"][field] == value.into()).then_some(())
    });
}

fn events(daemon: &Daemon) -> Value {
    let entries = daemon.list("actions").into_iter();
    let events = entries.filter(|entry| entry["machine"].is_object());
    events
        .map(|entry| json!([entry["machine"]["event"], entry["layer"]]))
        .collect()
}

#[test]
fn events_are_put_at_their_layers_once_and_reach_the_report() {
    let rig = Rig::new(10);
    rig.configure("[machine]\nlog = 'logs'\ntags.smoke = 'My.Smoke'");
    fs::create_dir(rig.path("logs")).unwrap();
    let log = rig.path("logs/R1000.PLG");
    fs::write(&log, "\u{feff}#-Version|3\r\n").unwrap();
    append(&log, 1, HEIGHT, 0.1);
    append(&log, 2, ARC_TRIP, "True");
    append(&log, 3, ARC_TRIP, "False");
    let daemon = rig.run();
    wait_for_machine(&daemon, "arc_trips", 1);
    drop(daemon);

    let daemon = rig.run();
    append(&log, 4, HEIGHT, 0.15);
    append(&log, 5, "My.Smoke", 300);
    wait_for_machine(&daemon, "smoke_events", 1);
    assert_eq!(events(&daemon), json!([["arc-trip", 2], ["smoke", 3]]));
    assert_eq!(daemon.status()["machine"]["arc_trips"], 1);

    let run = |command: &str| ebmon(rig.folder.path(), command.split(' ')).stdout;
    let report = run("report --data data");
    assert!(report.contains("arc trip") && report.contains("smoke event"));
    assert!(
        run("check --config build.toml")
            .contains("R1000.PLG: at a height of 0.15 mm, with 2 events")
    );
}

#[test]
fn a_layer_number_that_is_off_the_machines_height_alarms_once() {
    let rig = Rig::new(20);
    rig.configure("[machine]\nlog = 'build.plg'");
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    // By layer 2 the table has gone down once more, and from layer 3 on five scans were missed.
    for (layer, machines) in [(1, 1), (2, 3), (3, 8), (4, 9), (5, 10)] {
        append(
            &rig.path("build.plg"),
            layer,
            HEIGHT,
            f64::from(machines) / 20.0,
        );
        wait_for_machine(&daemon, "layer", machines);
        port.send(&logger.good_scan());
        assert_eq!(daemon.wait_for_layer(layer)["verdict"], "go");
        wait_for_machine(&daemon, "checked_layer", layer);
    }
    let alarms = daemon.list("alarms");
    assert_eq!(
        (alarms.len(), &alarms[0]["kind"], &alarms[0]["first_layer"]),
        (1, &json!("numbering"), &json!(3))
    );
    assert!(
        alarms[0]["message"]
            .as_str()
            .unwrap()
            .contains("0.4 mm, which is layer 8")
    );
}

#[test]
fn a_missing_or_stale_log_stops_no_verdict_and_raises_no_alarm() {
    let rig = Rig::new(10);
    rig.configure("[machine]\nlog = 'build.plg'\nstale_after_s = 1");
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&logger.good_scan());
    assert_eq!(daemon.wait_for_layer(1)["verdict"], "go");
    let notice = |words| {
        let has_words = |entry: &Value| entry["text"].to_string().contains(words);
        wait_for(words, || daemon.list("actions").into_iter().find(has_words))
    };
    notice("cannot be read");
    assert_eq!(daemon.status()["machine"]["state"], "missing");

    append(&rig.path("build.plg"), 1, HEIGHT, 0.05);
    notice("has not grown");
    port.send(&[logger.good_scan(), logger.good_scan(), logger.good_scan()].concat());
    assert_eq!(daemon.wait_for_layer(4)["verdict"], "go");
    let status = daemon.status();
    assert_eq!(
        (&status["machine"]["state"], &status["open_alarms"]),
        (&json!("stale"), &json!(0))
    );
}
