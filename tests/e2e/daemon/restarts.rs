//! Stopping and starting: which build goes on, and what systemd is told.

use std::fs;
use std::os::unix::net::UnixDatagram;

use serde_json::json;

use super::client::DEADLINE;
use super::{Daemon, IMAGES, Rig, column};
use crate::support::{boxes_stl, ebmon};

#[test]
fn sigterm_finishes_the_writes_and_exits_though_a_client_listens() {
    let rig = Rig::new(10);
    let (port, mut logger, mut daemon) = (rig.plug_in(), rig.logger(), rig.run());
    let mut events = daemon.events("");
    port.send(&logger.holed_scan(2.0));
    events.next().unwrap();
    assert_eq!(daemon.terminate().code(), Some(0));
    for name in IMAGES {
        let path = format!("data/builds/1/layers/00001/{name}.png");
        image::open(rig.path(&path)).unwrap();
    }
}

#[test]
fn a_changed_limit_resumes_the_build_and_is_logged() {
    let rig = Rig::new(10);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&logger.good_scan());
    daemon.wait_for_layer(1);
    drop(daemon);
    rig.configure("[gauge]\nno_go_area_mm2 = 9.0");
    let daemon = rig.run();
    port.send(&logger.holed_scan(2.0));
    assert_eq!(daemon.wait_for_layer(2)["verdict"], "go");
    let notice = daemon.list("actions")[0]["text"].to_string();
    assert!(notice.contains("`gauge.no_go_area_mm2` went from 0.5 to 9.0"));
}

#[test]
fn a_memory_that_cannot_be_read_costs_the_baseline_and_stops_nothing() {
    let rig = Rig::new(10);
    let (port, mut logger, mut daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&logger.holed_scan(2.0));
    daemon.wait_for_layer(1);
    daemon.terminate();
    let database = rusqlite::Connection::open(rig.path("data/ebmon.sqlite")).unwrap();
    let damage = "UPDATE checkpoints SET body = json_set(body, '$.memory.version', 99)";
    assert!(database.execute(damage, []).unwrap() > 0);
    drop(database);

    let daemon = rig.run();
    port.send(&logger.holed_scan(2.0));
    assert_eq!(daemon.wait_for_layer(2)["findings"][0]["track"], 2);
    let log = json!(daemon.list("actions")).to_string();
    assert!(log.contains("the baseline is learnt afresh"), "{log}");
    daemon.image(2, "surface").expect_ok();
}

#[test]
fn another_path_to_the_same_files_resumes_the_build() {
    let rig = Rig::new(10);
    drop(rig.run());
    let config = rig.path("build.toml");
    let args = [
        "run",
        "--config",
        config.to_str().unwrap(),
        "--port",
        "port",
    ];
    let daemon = Daemon::start(
        rig.folder.path(),
        &[&args[..], &["--data", "data"]].concat(),
    );
    assert_eq!(daemon.status()["build"]["id"], 1);
}

#[test]
fn a_changed_model_or_the_flag_starts_a_new_build_and_old_ones_stay_readable() {
    let rig = Rig::new(10);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&logger.holed_scan(2.0));
    let first = daemon.wait_for_layer(1);
    daemon.image(1, "raw").expect_ok();
    { daemon }.terminate();

    let taller = boxes_stl(&[[9.0, 4.0, 0.0, 15.0, 10.0, 1.0]]);
    fs::write(rig.path("right.stl"), taller).unwrap();
    let daemon = rig.run();
    assert_eq!(daemon.status()["build"]["id"], 2);
    assert!(daemon.layers().is_empty());
    port.send(&logger.good_scan());
    assert_eq!(daemon.wait_for_event(2)["latest"]["layer"], 1);
    drop(daemon);

    let mut command = rig.command();
    command.arg("--new-build");
    let daemon = Daemon::spawn(command);
    let builds = daemon.list("builds");
    assert_eq!(column(&builds, "id"), json!([3, 2, 1]));
    assert_ne!(builds[1]["models"][1], builds[2]["models"][1]);
    assert_eq!(builds[2]["verdicts"]["no_go"], 1);
    assert_eq!(daemon.json("/api/v1/layers/1?build=1"), first);
    daemon.get("/api/v1/layers/1/raw.png?build=1").expect_ok();
}

#[test]
fn two_daemons_cannot_share_a_data_folder() {
    let rig = Rig::new(10);
    let _first = rig.run();
    ebmon(rig.folder.path(), Rig::RUN.split(' ')).expect_error(&["data", "in use"]);
}

#[test]
fn systemd_hears_of_readiness_life_and_the_stop() {
    let rig = Rig::new(10);
    let systemd = UnixDatagram::bind(rig.path("notify")).unwrap();
    systemd.set_read_timeout(Some(DEADLINE)).unwrap();
    let mut messages = std::iter::repeat_with(|| {
        let mut buffer = [0; 64];
        let length = systemd.recv(&mut buffer).unwrap();
        String::from_utf8_lossy(&buffer[..length]).trim().to_owned()
    });
    // systemd names the process that it watches, which only a shell can know before it runs.
    let mut command = std::process::Command::new("sh");
    let script = format!("WATCHDOG_PID=$$ exec \"$0\" {}", Rig::RUN);
    command.args(["-c", &script, env!("CARGO_BIN_EXE_ebmon")]);
    command.current_dir(rig.folder.path());
    command.env("NOTIFY_SOCKET", rig.path("notify"));
    command.env("WATCHDOG_USEC", "60000000");
    let mut daemon = Daemon::spawn(command);
    assert_eq!(messages.next().unwrap(), "READY=1");
    assert_eq!(messages.next().unwrap(), "WATCHDOG=1");
    std::thread::scope(|scope| {
        scope.spawn(|| daemon.terminate());
        let last = messages.find(|message| message != "WATCHDOG=1");
        assert_eq!(last.unwrap(), "STOPPING=1");
    });
}
