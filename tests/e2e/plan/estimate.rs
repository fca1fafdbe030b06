use serde_json::Value;

use super::{Workshop, assert_near};

/// Parry's settings, with slow contours so that the surface counts.
const SETTINGS: &str = "--hatch-mm 0.16 --speed-mm-s 1000 --contour-speed-mm-s 250";

fn assert_methods_agree(estimate: &Value) {
    let by_layers_s = estimate["by_layers"]["scan_s"].as_f64().unwrap();
    assert_near(
        &estimate["by_projected_surface"]["scan_s"],
        by_layers_s,
        0.01,
    );
    assert!(estimate["by_surface"]["scan_s"].as_f64().unwrap() > by_layers_s);
}

#[test]
fn a_block_takes_the_times_worked_out_by_hand() {
    let waits = "--preheat-s 3 --recoat-s 2 --imaging-s 1";
    let command = format!("estimate block.stl --layer-mm 0.1 {SETTINGS} {waits}");
    let workshop = Workshop::new();
    let estimate = workshop.plan(&command);
    // Each of 20 layers has 1.25 s of hatch and 0.24 s of contour. The ends add 400 mm² of surface.
    for (method, scan_s, share) in [
        ("by_volume", 25.0, 1e-6),
        ("by_layers", 29.8, 1e-6),
        ("by_surface", 45.8, 1e-6),
        ("by_projected_surface", 29.8, 1e-6),
        // The contour takes a track's width from the hatch.
        (
            "by_path",
            20.0 * (19.68 * 9.68 / 160.0 + 59.36 / 250.0),
            0.002,
        ),
    ] {
        assert_near(&estimate[method]["scan_s"], scan_s, share);
        assert_near(&estimate[method]["total_s"], scan_s + 120.0, share);
    }
    let measured = workshop.plan(&format!("{command} --build-rate-cm3-h 0.8"));
    assert_near(&measured["by_volume"]["total_s"], 1800.0, 1e-6);
}

#[test]
fn layers_and_projected_surface_agree_on_a_curved_part_with_any_schedule() {
    let workshop = Workshop::new();
    workshop.plan("layers arch.stl --out arch.txt");
    for layers in ["--layer-mm 0.04", "--schedule arch.txt"] {
        assert_methods_agree(&workshop.plan(&format!("estimate arch.stl {layers} {SETTINGS}")));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn layers_and_projected_surface_agree_on_real_meshes() {
    for mesh in [
        "pyslm/frameGuide.stl",
        "pyslm/nut.stl",
        "pyslm/inversePyramid.stl",
    ] {
        let workshop = Workshop::with_real(mesh);
        assert_methods_agree(
            &workshop.plan(&format!("estimate real.stl --layer-mm 0.04 {SETTINGS}")),
        );
    }
}

#[test]
fn a_slice_file_has_no_surface_to_estimate_from() {
    let workshop = Workshop::new();
    workshop.plan("hatch block.stl --out block.cli");
    let estimate = workshop.plan("estimate block.cli");
    assert!(estimate["by_projected_surface"].is_null());
    assert_near(&estimate["volume_mm3"], 400.0, 1e-6);
}
