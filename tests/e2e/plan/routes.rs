#![cfg(unix)]

use serde_json::json;

use super::{assert_near, read_back};
use crate::daemon::{Daemon, Rig};

const SCAN: &str = "[scan]\npattern = 'islands'\nisland_mm = 4\noverlap_mm = 1\nrotation_deg = 0\n\
                    preheat_s = 500\nrecoat_s = 300\nimaging_s = 200";

/// An overlay's pixel at a place on the rig's bed, which has 8 pixels to the millimetre.
fn overlay(daemon: &Daemon, name: &str) -> impl Fn(f64, f64) -> [u8; 4] {
    let png = daemon
        .get(&format!("/api/v1/layers/5/{name}.png"))
        .expect_ok()
        .body;
    let image = image::load_from_memory(&png).unwrap().into_rgba8();
    assert_eq!(image.dimensions(), (128, 128));
    move |x_mm, y_mm| {
        image
            .get_pixel((x_mm * 8.0) as u32, ((16.0 - y_mm) * 8.0) as u32)
            .0
    }
}

#[test]
fn the_overlays_lie_on_the_parts_and_show_the_seams() {
    let rig = Rig::new(10);
    rig.configure(SCAN);
    let daemon = rig.run();
    let (path, exposure) = (overlay(&daemon, "path"), overlay(&daemon, "exposure"));
    // Only the left part reaches Y = 11.5, and X = 4 is a seam.
    assert_eq!([path(12.0, 11.0)[3], exposure(12.0, 11.0)[3]], [0, 0]);
    let [red, green, blue, _] = path(4.0, 10.0);
    assert!(red > 200 && green > 200 && blue < 100);
    assert!(exposure(4.0, 10.0)[0] > exposure(2.5, 10.0)[0] && exposure(2.5, 10.0)[3] == 255);

    let scan = &daemon.json("/api/v1/plan")["scan"];
    assert_near(&scan["exposure_scale"]["max_j_mm2"], 5.0, 1e-9);
    assert_eq!(
        scan["path_legend"][2],
        json!({"label": "seam", "colour": "#ffe13c"})
    );
    daemon
        .get("/api/v1/layers/11/path.png")
        .expect_error(404, "layers 1 to 10");
}

#[test]
fn the_time_remaining_is_the_plans_until_the_pace_is_known() {
    let rig = Rig::new(10);
    rig.configure(SCAN);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    let remaining = || daemon.json("/api/v1/plan")["remaining"].clone();
    assert_eq!(remaining()["basis"], "plan");
    assert_near(&remaining()["time_s"], 10_000.0, 0.001);
    for layer in 1..=3 {
        port.send(&logger.good_scan());
        daemon.wait_for_layer(layer);
    }
    let remaining = remaining();
    assert_eq!(
        (&remaining["basis"], &remaining["layers"]),
        (&json!("plan-and-pace"), &json!(7))
    );
    let layers_left =
        remaining["time_s"].as_f64().unwrap() / remaining["pace"].as_f64().unwrap() / 1000.0;
    assert!((6.0..7.01).contains(&layers_left), "{remaining}");
}

#[test]
fn a_repair_is_served_without_scan_settings_and_after_a_new_build_begins() {
    let rig = Rig::new(10);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    assert_eq!(
        daemon.json("/api/v1/plan"),
        json!({"scan": null, "remaining": null})
    );
    port.send(&[logger.good_scan(), logger.holed_scan(2.0)].concat());
    daemon.wait_for_layer(2);
    daemon
        .get("/api/v1/layers/2/path.png")
        .expect_error(404, "[scan]");
    daemon
        .get("/api/v1/layers/1/repair.cli")
        .expect_error(404, "nothing missing");
    daemon
        .get("/api/v1/layers/3/repair.cli")
        .expect_error(404, "no result");

    let packets = daemon.get("/api/v1/layers/2/repair.obp").expect_ok();
    assert_eq!(packets.headers["content-type"], "application/octet-stream");
    let download = daemon.get("/api/v1/layers/2/repair.gcode").expect_ok();
    assert_eq!(
        download.headers["content-disposition"],
        "attachment; filename=\"repair-00002.gcode\""
    );
    let path = read_back::gcode(&download.text());
    for (side_mm, expected_mm) in read_back::extent(&path).iter().zip([2.5, 6.5, 5.5, 9.5]) {
        assert!((side_mm - expected_mm).abs() < 0.2, "{side_mm}");
    }
    daemon.act(json!({"kind": "new-build"}));
    let earlier = daemon
        .get("/api/v1/layers/2/repair.cli?build=1")
        .expect_ok();
    assert_eq!(read_back::cli(&earlier.text()), path);
}

#[test]
fn an_earlier_build_of_other_models_is_not_repaired_with_the_current_ones() {
    let rig = Rig::new(10);
    let (port, mut logger, mut daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&logger.holed_scan(2.0));
    daemon.wait_for_layer(1);
    daemon.terminate();
    let wider = crate::support::boxes_stl(&[[0.0, 0.0, 0.0, 8.0, 16.0, 0.5]]);
    std::fs::write(rig.path("left.stl"), wider).unwrap();
    rig.run()
        .get("/api/v1/layers/1/repair.cli?build=1")
        .expect_error(404, "another set-up");
}
