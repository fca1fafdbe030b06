//! The same files from a running daemon.

use serde_json::json;

use super::expect_words;
use super::plate::{FLAWED_PART, LAYERS, Plate};
use crate::notify::Watch;

#[test]
fn the_routes_give_what_the_commands_do_for_an_earlier_build_too() {
    let watch = Watch::start(Plate::new(""));
    let empty = watch.daemon.json("/api/v1/model.json");
    assert_eq!(empty["ghost"]["triangles"], json!([]));
    expect_words(
        &watch.daemon.get("/api/v1/report.html").text(),
        &["? UNKNOWN"],
    );

    watch.build(1..=LAYERS);
    let daemon = &watch.daemon;
    daemon.act(json!({"kind": "note", "by": "<b>", "text": "</td> rake changed"}));
    daemon.act(json!({"kind": "stop-judging", "part": FLAWED_PART}));
    daemon.act(json!({"kind": "new-build"}));
    let report = daemon.get("/api/v1/report.html?build=1").expect_ok().text();
    expect_words(
        &report,
        &[
            "&lt;b&gt; Note",
            "&lt;/td&gt; rake changed",
            "was scrapped",
            "(scrapped) ✕ NO-GO",
            "had no answer",
        ],
    );

    let model = daemon.json("/api/v1/model.json?build=1");
    assert!(
        (model["parts"][0]["missing_mm3"].as_f64().unwrap() - 0.45).abs() < 0.02,
        "{}",
        model["parts"]
    );
    assert_eq!(model["unseen_mm"], json!([[0.4, 0.45]]));
    for mesh in ["ghost", "missing", "excess"] {
        assert_ne!(model[mesh]["triangles"], json!([]), "{mesh}");
    }
    daemon
        .get("/api/v1/volume.tif?build=1&fov=1,2")
        .expect_error(400, "fov");
    daemon
        .get("/api/v1/model.ply")
        .expect_error(400, "no result");

    let files = [
        "layers.csv",
        "findings.csv",
        "model.ply",
        "volume.tif",
        "volume.vti",
    ];
    let served = files.map(|file| {
        daemon
            .get(&format!("/api/v1/{file}?build=1&to=8&fov=-5,0,9,10"))
            .expect_ok()
            .body
    });
    let plate = watch.stop();
    for (file, served) in files.into_iter().zip(served) {
        plate
            .ebmon(&format!(
                "export {file} --build 1 --to 8 --fov -5,0,9,10 --out copy"
            ))
            .expect_status(0);
        assert!(
            served == std::fs::read(plate.path().join("copy")).unwrap(),
            "{file}"
        );
    }
}

#[test]
fn a_no_go_that_a_corrected_layer_number_replaced_is_still_told() {
    let watch = Watch::start(Plate::new(""));
    watch.build(1..=3);
    watch
        .daemon
        .act(json!({"kind": "correct-layer", "next_layer": 3}));
    watch.build(2..=2);
    watch
        .daemon
        .wait_for_status(|status| status["latest"]["event"] == 4);
    expect_words(
        &watch.daemon.get("/api/v1/report.html").expect_ok().text(),
        &[
            "3 go, 7 with no result",
            "Layer 3 was judged again, which replaced a no-go",
            "corrected to 3",
        ],
    );
}
