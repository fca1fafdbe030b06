//! Images as the source: `run --watch`, `inspect --data`, and `view` of what they store.

use std::fs;

use serde_json::json;

use super::{Daemon, IMAGES, Rig, column};
use crate::support::{ebmon, shared_data};

const WATCH: [&str; 7] = [
    "run",
    "--config",
    "build.toml",
    "--watch",
    "in",
    "--data",
    "data",
];

/// Writes `in/layer_N.png`, with noise of its own.
fn drop_image(rig: &Rig, layer: u32, hole_mm: Option<[f64; 4]>) {
    let mut logger = rig.logger();
    (0..layer).for_each(|_| drop(logger.good_scan()));
    let samples = logger.samples(hole_mm).into_iter().map(u16::from_le_bytes);
    let image =
        image::ImageBuffer::<image::Luma<u16>, _>::from_raw(128, 128, Vec::from_iter(samples));
    fs::create_dir_all(rig.path("in")).unwrap();
    (image
        .unwrap()
        .save(rig.path(&format!("in/layer_{layer}.png"))))
    .unwrap();
}

const HOLE_MM: Option<[f64; 4]> = Some([3.0, 7.0, 5.0, 9.0]);

#[test]
fn a_watcher_that_is_killed_loses_and_repeats_nothing() {
    let rig = Rig::new(10);
    let daemon = Daemon::start(rig.folder.path(), &WATCH);
    let link = daemon.wait_for_status(|status| status["link"]["cause"].is_string())["link"].take();
    assert_eq!(link["state"], "disconnected");
    drop_image(&rig, 1, None);
    drop_image(&rig, 2, HOLE_MM);
    daemon.wait_for_layer(2);
    drop(daemon);

    // As if the kill had come before the images were written.
    let _ = fs::remove_dir_all(rig.path("data/builds/1/layers/00002"));
    drop_image(&rig, 4, None);
    let daemon = Daemon::start(rig.folder.path(), &WATCH);
    daemon.wait_for_layer(4);
    let layers = daemon.layers();
    assert_eq!(
        column(&layers, "verdict"),
        json!(["go", "no-go", "unknown", "go"])
    );
    let files = json!(["layer_1.png", "layer_2.png", null, "layer_4.png"]);
    assert_eq!(column(&layers, "file"), files);
    let status = daemon.status();
    assert_eq!(
        [&status["latest"]["event"], &status["state"]],
        [&json!(4), &json!("no-go")]
    );
    for name in IMAGES {
        daemon.image(2, name).expect_ok();
    }
    let inspected = ebmon(
        rig.folder.path(),
        "inspect in --config build.toml --json".split(' '),
    );
    assert_eq!(inspected.expect_status(1).json_lines(), layers);
}

#[test]
fn a_late_go_does_not_speak_for_the_build_as_it_is_now() {
    let rig = Rig::new(3);
    drop_image(&rig, 1, None);
    drop_image(&rig, 3, None);
    let daemon = Daemon::start(rig.folder.path(), &WATCH);
    daemon.wait_for_layer(3);
    drop_image(&rig, 2, None);
    let status = daemon.wait_for_status(|status| status["latest"]["event"] == 4);
    assert_eq!(status["verdicts"]["go"], 3);
    assert_eq!(
        [&status["state"], &status["finished"]],
        [&json!("not-watching"), &json!(true)]
    );
}

#[test]
fn a_new_build_takes_only_new_files_even_after_a_restart() {
    let rig = Rig::new(10);
    drop_image(&rig, 1, HOLE_MM);
    drop_image(&rig, 2, HOLE_MM);
    let daemon = Daemon::start(rig.folder.path(), &WATCH);
    daemon.wait_for_layer(2);
    daemon.act(json!({"kind": "new-build"}));
    drop(daemon);
    let daemon = Daemon::start(rig.folder.path(), &WATCH);
    daemon.act(json!({"kind": "correct-layer", "next_layer": 5}));
    drop_image(&rig, 3, None);
    daemon.wait_for_layer(5);
    assert_eq!(column(&daemon.layers(), "file"), json!(["layer_3.png"]));
}

#[test]
fn what_inspect_stores_is_viewed_with_no_configuration_or_models() {
    let rig = Rig::new(10);
    drop_image(&rig, 1, None);
    drop_image(&rig, 2, HOLE_MM);
    let inspect = || {
        let arguments = "inspect in --config build.toml --data data --json";
        ebmon(rig.folder.path(), arguments.split(' ')).expect_status(1)
    };
    let layers = inspect().json_lines();
    let elsewhere = tempfile::tempdir().unwrap();
    let data = rig.path("data");
    let viewer = Daemon::start(
        elsewhere.path(),
        &["view", "--data", data.to_str().unwrap()],
    );
    assert_eq!(viewer.layers(), layers);
    assert_eq!(viewer.status()["read_only"], true);
    for route in [
        "/",
        "/api/v1/layers/2/raw.png",
        "/api/v1/report.html",
        "/api/v1/plan",
        "/metrics",
    ] {
        viewer.get(route).expect_ok();
    }
    let acknowledged = viewer.post("/api/v1/actions", &json!({"kind": "acknowledge"}));
    acknowledged.expect_error(409, "stored folder");

    inspect();
    viewer.wait_for_status(|status| status["build"]["id"] == 2 && status["latest"]["layer"] == 2);
    ebmon(elsewhere.path(), ["view", "--data", "."]).expect_error(&["not a data folder"]);
}

#[test]
#[ignore = "needs ../shared"]
fn the_real_images_are_judged_as_they_are_dropped_in_pieces() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("in")).unwrap();
    let config = shared_data("elo/unslotted.toml");
    let arguments = WATCH.map(|word| word.replace("build.toml", config.to_str().unwrap()));
    let daemon = Daemon::start(folder.path(), &arguments.each_ref().map(String::as_str));
    for (layer, name) in [(1, "14-48-52.jpg"), (2, "14-25-41.jpg")] {
        let whole = fs::read(shared_data("elo").join(name)).unwrap();
        let path = folder.path().join("in").join(name);
        fs::write(&path, &whole[..whole.len() / 2]).unwrap();
        let is_awaited = |cause: &str| cause.contains(name) && cause.contains("cut short");
        daemon.wait_for_status(|status| status["link"]["cause"].as_str().is_some_and(is_awaited));
        fs::write(&path, whole).unwrap();
        assert_eq!(daemon.wait_for_layer(layer)["file"], name);
    }
    assert_eq!(column(&daemon.layers(), "verdict"), json!(["go", "no-go"]));
    daemon.get("/api/v1/report.html").expect_ok();
}
