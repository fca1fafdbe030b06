//! Data folders outlive the version that wrote them.
//!
//! `tests/fixtures/format-N` stand for the folders that users have. Once a format is released, its
//! fixture never changes: a new format gets a new one, beside it.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::{IMAGES, Logger, Rig, column};
use crate::support::ebmon;

const SIDE_PX: usize = 64;
/// The second layer's scan never arrives.
const HOLES_MM: [f64; 4] = [0.0, 0.0, 2.0, 2.0];
const ROUTES: [&str; 7] = [
    "layers",
    "tracks",
    "alarms",
    "actions",
    "parts",
    "settings",
    "decisions",
];
const NEWEST: u32 = 2;

fn fixture(format: u32) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/format-{format}"))
}

fn copy_of(format: u32) -> Rig {
    let rig = Rig::with_size(10, SIDE_PX);
    copy_folder(&fixture(format), rig.folder.path());
    rig
}

fn read(rig: &Rig, command: &str) -> String {
    let args = command.split(' ').chain(["--data", "data"]);
    ebmon(rig.folder.path(), args).expect_status(0).stdout
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        let target = to.join(entry.file_name());
        match entry.path().is_dir() {
            true => copy_folder(&entry.path(), &target),
            false => fs::write(target, fs::read(entry.path()).unwrap()).unwrap(),
        }
    }
}

fn stored_scans(logger: &mut Logger) -> Vec<u8> {
    let [first, _, third, fourth] = HOLES_MM.map(|side_mm| logger.holed_scan(side_mm));
    [first, third, fourth].concat()
}

/// Whether `now` has all that `then` had. Later versions may add fields.
fn has_all_of(now: &Value, then: &Value) -> bool {
    match then {
        Value::Object(then) => then.iter().all(|(key, then)| has_all_of(&now[key], then)),
        Value::Array(then) => (0..then.len()).all(|index| has_all_of(&now[index], &then[index])),
        _ => now == then,
    }
}

#[test]
fn a_folder_of_each_format_is_read_and_its_build_resumed() {
    if std::env::var_os("EBMON_WRITE_FIXTURE").is_some() {
        write_fixture();
    }
    (1..=NEWEST).for_each(read_and_resume);
}

fn read_and_resume(format: u32) {
    let rig = copy_of(format);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    let served = fs::read_to_string(rig.path("served.json")).unwrap();
    let served: Value = served.parse().unwrap();
    for (route, then) in served.as_object().unwrap() {
        let now = json!(daemon.list(route));
        assert!(has_all_of(&now, then), "{route} are now {now}");
    }
    for name in IMAGES {
        daemon.image(3, name).expect_ok();
    }

    stored_scans(&mut logger);
    port.send(&logger.holed_scan(2.0));
    let status = daemon.wait_for_event(5);
    assert_eq!(status["latest"]["layer"], 5);
    assert_eq!(status["open_alarms"], 0);
    assert_eq!(column(&daemon.list("tracks"), "last_layer"), json!([5]));
    let log = json!(daemon.list("actions")).to_string();
    assert!(!log.contains("cannot be read"), "format {format}: {log}");
    if format == 1 {
        let version = env!("CARGO_PKG_VERSION");
        let judges = format!("ebmon was 0.1.0 for layers 1–4, and {version} for layer 5.");
        assert!(read(&rig, "report").contains(&judges));
    }
}

#[test]
fn a_folder_of_format_1_is_reported_untouched_and_with_the_hash_that_it_had() {
    let rig = copy_of(1);
    let report = read(&rig, "report");
    assert!(report.contains("the rake left a mark") && report.contains("ebmon 0.1.0"));
    // Version 0.1.0 printed this for `layers.csv`, and someone may have signed it.
    assert!(report.contains("f2ccb65fe2d729dbc2194dc25d5f23cc1f1c880de093f8b1e30e09ebf1d66e0c"));
    assert!(read(&rig, "report --part left").contains("Of its 10 layers"));
    let database = |folder: &Path| fs::read(folder.join("data/ebmon.sqlite")).unwrap();
    assert!(database(rig.folder.path()) == database(&fixture(1)));
}

#[test]
fn format_1s_log_tells_which_layers_a_loosened_limit_judged() {
    let rig = copy_of(1);
    let database = rusqlite::Connection::open(rig.path("data/ebmon.sqlite")).unwrap();
    for (id, event, values) in [(10, 1, "0.5 to 50.0"), (11, 3, "50.0 to 0.5")] {
        let text = format!("ebmon was restarted; `gauge.no_go_area_mm2` went from {values}");
        let entry = json!({"kind": "notice", "build": 1, "text": text}).to_string();
        let sql = "INSERT INTO actions VALUES (?1, 1, printf('2026-01-01T00:00:0%d.5Z', ?2), ?3)";
        database.execute(sql, (id, event, entry)).unwrap();
    }
    let sql = "UPDATE results SET at = printf('2026-01-01T00:00:0%dZ', event)";
    database.execute(sql, []).unwrap();
    drop(database);
    let limits = "gauge.no_go_area_mm2 was 0.5 for layers 1, 4, and 50 for layers 2–3.";
    assert!(read(&rig, "report").contains(limits));
    rig.run().terminate();
    assert!(read(&rig, "report").contains(limits));
}

#[test]
fn results_in_a_log_that_cannot_be_indexed_in_place_are_read() {
    let rig = Rig::new(10);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&logger.holed_scan(2.0));
    daemon.wait_for_layer(1);
    drop(daemon);
    // As on read-only media, and for root too, SQLite can neither open its index nor make one.
    let index = rig.path("data/ebmon.sqlite-shm");
    fs::remove_file(&index).unwrap();
    std::os::unix::fs::symlink("nowhere/index", &index).unwrap();
    assert!(read(&rig, "export layers.csv").contains("no-go"));
}

#[test]
fn a_folder_of_a_newer_format_is_refused_untouched() {
    let rig = Rig::new(10);
    rig.run().terminate();
    let path = rig.path("data/ebmon.sqlite");
    let database = rusqlite::Connection::open(&path).unwrap();
    database.pragma_update(None, "user_version", 99).unwrap();
    drop(database);
    let before = fs::read(&path).unwrap();
    ebmon(rig.folder.path(), Rig::RUN.split(' ')).expect_error(&["format 99", "newer"]);
    assert!(fs::read(&path).unwrap() == before);
}

fn write_fixture() {
    let rig = Rig::with_size(10, SIDE_PX);
    let (port, mut logger, mut daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&stored_scans(&mut logger));
    daemon.wait_for_layer(4);
    daemon.act(json!({"kind": "acknowledge", "by": "night shift"}));
    daemon.act(json!({"kind": "note", "layer": 3, "text": "the rake left a mark"}));
    daemon.act(json!({"kind": "stop-judging", "part": "right"}));
    daemon.act(json!({"kind": "describe", "details": {"serials": {"left": "SN-1"}}}));
    daemon.act(json!({"kind": "decide", "part": "left", "decision": "examine", "by": "QA"}));
    let served = Value::from_iter(ROUTES.map(|route| (route, daemon.list(route))));
    fs::write(rig.path("served.json"), format!("{served:#}\n")).unwrap();
    daemon.terminate();
    drop(port);
    let _ = fs::remove_dir_all(fixture(NEWEST));
    copy_folder(rig.folder.path(), &fixture(NEWEST));
}
