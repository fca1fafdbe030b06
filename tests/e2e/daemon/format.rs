//! Data folders outlive the version that wrote them.
//!
//! `tests/fixtures/format-1` stands for the folders that users have. Once a format is released, its
//! fixture never changes: a new format gets a new one, beside it.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::{IMAGES, Logger, Rig, column};
use crate::support::ebmon;

const SIDE_PX: usize = 64;
/// The second layer's scan never arrives.
const HOLES_MM: [f64; 4] = [0.0, 0.0, 2.0, 2.0];
const ROUTES: [&str; 5] = ["layers", "tracks", "alarms", "actions", "parts"];

fn fixture() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1")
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
fn a_folder_of_format_1_is_read_and_its_build_resumed() {
    if std::env::var_os("EBMON_WRITE_FIXTURE").is_some() {
        write_fixture();
    }
    let rig = Rig::with_size(10, SIDE_PX);
    copy_folder(&fixture(), rig.folder.path());
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    let served = fs::read_to_string(rig.path("served.json")).unwrap();
    let served: Value = served.parse().unwrap();
    for route in ROUTES {
        let now = json!(daemon.list(route));
        assert!(has_all_of(&now, &served[route]), "{route} are now {now}");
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
    let served = Value::from_iter(ROUTES.map(|route| (route, daemon.list(route))));
    fs::write(rig.path("served.json"), format!("{served:#}\n")).unwrap();
    daemon.terminate();
    drop(port);
    let _ = fs::remove_dir_all(fixture());
    copy_folder(rig.folder.path(), &fixture());
}
