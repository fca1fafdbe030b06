//! The exports, as other people's programs read them.

use std::ops::RangeInclusive;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use super::plate::{LAYERS, LUMP_LAYER, LUMP_MM, Plate, VOID_LAYERS, VOID_MM};

const UNEVEN_MM: [f64; 10] = [0.05, 0.05, 0.07, 0.12, 0.05, 0.1, 0.07, 0.05, 0.05, 0.05];

/// Runs a script beside this file, which prints the volume and the centre of each kind of defect.
fn measure(plate: &Plate, program: &[&str], script: &str, file: &str) -> Value {
    let script = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/e2e/report")
        .join(script);
    let mut command = Command::new(program[0]);
    let output = command
        .args(&program[1..])
        .arg(script)
        .arg(plate.path().join(file))
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    serde_json::from_slice(&output.stdout).unwrap()
}

#[track_caller]
fn expect_box(
    plate: &Plate,
    measured: &Value,
    [x0, y0, x1, y1]: [f64; 4],
    layers: RangeInclusive<u32>,
) {
    let [z0, z1] =
        [layers.start() - 1, *layers.end()].map(|layer| plate.heights_mm[layer as usize]);
    let [volume_mm3, x, y, z]: [f64; 4] = serde_json::from_value(measured.clone()).unwrap();
    assert!(
        (volume_mm3 / ((x1 - x0) * (y1 - y0) * (z1 - z0)) - 1.0).abs() < 0.05,
        "{measured}"
    );
    // Under half a pixel and a tenth of a layer, so that corners cannot pass for centres.
    assert!(
        (x - x0.midpoint(x1)).abs() < 0.02 && (y - y0.midpoint(y1)).abs() < 0.02,
        "{measured}"
    );
    assert!((z - z0.midpoint(z1)).abs() < 0.005, "{measured}");
}

fn expect_the_seeded_defects(file: &str, program: &[&str], script: &str) {
    for (plate, options) in [
        (Plate::new(""), ""),
        (
            Plate::with_thicknesses(UNEVEN_MM, ""),
            " --from 2 --to 8 --fov -5,2.2,9,10",
        ),
    ] {
        let plate = plate.replay_through(LAYERS);
        plate
            .ebmon(&format!("export {file} --out {file}{options}"))
            .expect_status(0);
        let measured = measure(&plate, program, script, file);
        println!("{file}{options}: {measured}");
        expect_box(&plate, &measured["missing"], VOID_MM, VOID_LAYERS);
        expect_box(
            &plate,
            &measured["excess"],
            LUMP_MM,
            LUMP_LAYER..=LUMP_LAYER,
        );
    }
}

#[test]
#[ignore = "needs Python with trimesh"]
fn trimesh_finds_the_defects_in_the_mesh() {
    expect_the_seeded_defects("model.ply", &["python3"], "measure.py");
}

#[test]
#[ignore = "needs Python with VTK"]
fn vtk_finds_the_defects_in_the_volume() {
    expect_the_seeded_defects("volume.vti", &["python3"], "measure.py");
}

#[test]
#[ignore = "needs Python with tifffile"]
fn tifffile_finds_the_defects_in_the_stack() {
    expect_the_seeded_defects("volume.tif", &["python3"], "measure.py");
}

#[test]
#[ignore = "needs a JDK and Debian's libij-java"]
fn imagej_finds_the_defects_in_the_stack() {
    let java = [
        "java",
        "-Djava.awt.headless=true",
        "-cp",
        "/usr/share/java/ij.jar",
    ];
    expect_the_seeded_defects("volume.tif", &java, "Measure.java");
}
