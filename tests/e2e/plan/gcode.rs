use std::path::Path;
use std::process::Command;

use serde_json::Value;

use super::read_back::{self, Vector, extent, stay_in_frame};
use super::{Workshop, assert_near};

fn print(workshop: &Workshop, options: &str) -> Vec<Vector> {
    workshop.plan(&format!(
        "gcode {options} --layer-mm 0.5 --hatch-mm 0.4 --out p.gcode"
    ));
    read_back::gcode(&workshop.read("p.gcode"))
}

#[test]
fn g1_deposits_the_volume_where_the_file_puts_the_model() {
    let workshop = Workshop::new();
    for (walls, inset_mm) in [(0, 0.0), (1, 0.2), (3, 0.2)] {
        let vectors = print(&workshop, &format!("frame.stl --contours {walls}"));
        let length_mm: f64 = vectors.iter().map(Vector::length_mm).sum();
        assert_near(&(length_mm * 0.4 * 0.5).into(), 512.0, 0.01);
        assert_eq!(
            extent(&vectors),
            [inset_mm, inset_mm, 20.0 - inset_mm, 20.0 - inset_mm]
        );
        assert_eq!(
            [vectors[0].z_mm, vectors[vectors.len() - 1].z_mm],
            [0.5, 2.0]
        );
        assert!(stay_in_frame(vectors));
    }
}

#[test]
fn the_fill_crosses_that_of_the_layer_below() {
    let vectors = print(&Workshop::new(), "block.stl --contours 0 --angle-deg 0");
    for Vector { z_mm, ends: [a, b] } in vectors {
        assert!(if z_mm.fract() == 0.5 {
            a.y == b.y
        } else {
            a.x == b.x
        });
    }
}

#[test]
fn arranged_models_stand_5_mm_apart_and_wrap_on_a_small_bed() {
    let workshop = Workshop::new();
    let options = "block.stl frame.stl --contours 0 --arrange";
    let (left, right): (Vec<_>, Vec<_>) = print(&workshop, options)
        .iter()
        .partition(|v| v.ends[0].x < 27.0);
    assert_eq!(
        (extent(&left), extent(&right)),
        ([5., 5., 25., 15.], [30., 5., 50., 25.])
    );
    assert_eq!(
        extent(&print(&workshop, &format!("{options} --bed-mm 40,50"))),
        [5., 5., 25., 40.]
    );
    let too_small = format!("plan gcode {options} --bed-mm 40,40 --out p.gcode");
    workshop
        .run(&too_small)
        .expect_error(&["no room for frame"]);
}

#[test]
fn a_raft_lies_under_the_raised_model() {
    let vectors = print(&Workshop::new(), "block.stl --raft-layers 2");
    let (raft, model): (Vec<_>, Vec<_>) = vectors.iter().partition(|v| v.z_mm <= 1.0);
    assert_eq!(extent(&raft), [-13.0, -8.0, 13.0, 8.0]);
    assert_eq!(extent(&model), [-9.8, -4.8, 9.8, 4.8]);
    assert_eq!([model[0].z_mm, model[model.len() - 1].z_mm], [1.5, 3.0]);
}

#[test]
fn the_printer_dialects_heat_home_and_cool() {
    let workshop = Workshop::new();
    for (dialect, start, end) in [
        (
            "brown",
            "G90\nM104 S230\nM103\nG28\n",
            "M103\nM104 S0\n; end\n",
        ),
        (
            "Marlin",
            "G90\nM104 S230\nM109 S230\nM82\nG28\n",
            "\nM104 S0\n; end\n",
        ),
    ] {
        print(
            &workshop,
            &format!("block.stl --dialect {dialect} --temperature-c 230"),
        );
        let text = workshop.read("p.gcode");
        assert!(text.contains(start) && text.ends_with(end));
    }
}

/// What `judge_gcode.py` makes of a file, with other people's parser and slicer.
fn judge(workshop: &Workshop, model: &str, layer_mm: f64) -> Value {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/e2e/plan/judge_gcode.py");
    let mut python = Command::new("python3");
    python
        .arg(script)
        .args([workshop.path("p.gcode"), workshop.path(model)]);
    let output = python.arg(layer_mm.to_string()).output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
#[ignore = "needs Python with gcodeparser, trimesh and shapely"]
fn another_parser_reads_every_dialect_as_the_planned_path() {
    let workshop = Workshop::new();
    let path =
        "arch.stl --layer-mm 0.5 --hatch-mm 0.4 --contours 2 --angle-deg 10 --rotation-deg 90";
    workshop.plan(&format!("hatch {path} --out p.cli"));
    let planned = read_back::cli(&workshop.read("p.cli"));
    let planned = planned
        .iter()
        .map(|&Vector { z_mm, ends: [a, b] }| [z_mm, a.x, a.y, b.x, b.y]);
    let planned = serde_json::to_value(planned.collect::<Vec<_>>()).unwrap();
    for dialect in ["plain", "brown", "marlin"] {
        workshop.plan(&format!(
            "gcode {path} --dialect {dialect} --retract-mm 1 --out p.gcode"
        ));
        let judged = judge(&workshop, "arch.stl", 0.5);
        assert!(judged["deposits"] == planned, "{dialect}");
        if dialect == "marlin" {
            let volume_mm3 = judged["volume_mm3"].as_f64().unwrap();
            assert_near(&judged["filament_mm"], volume_mm3 / 2.405, 0.01);
        }
    }
}

#[test]
#[ignore = "needs ../shared, and Python with gcodeparser, trimesh and shapely"]
fn on_real_meshes_the_hatch_makes_up_the_volume_and_never_leaves_the_part() {
    for (mesh, layer_mm, hatch_mm) in [
        ("pyslm/frameGuide.stl", 0.4, 0.8),
        ("pyslm/nut.stl", 0.1, 0.3),
        ("oasis/NIST_Test_Artifact_ver3b.stl", 0.25, 0.8),
    ] {
        let workshop = Workshop::with_real(mesh);
        let path = format!("real.stl --layer-mm {layer_mm} --hatch-mm {hatch_mm}");
        workshop.plan(&format!("gcode {path} --out p.gcode"));
        let judged = judge(&workshop, "real.stl", layer_mm);
        assert_eq!(judged["strays"], 0, "{mesh}");
        let length_mm = judged["volume_mm3"].as_f64().unwrap() / layer_mm / hatch_mm;
        for pattern in ["meander", "stripes", "islands"] {
            let plan = workshop.plan(&format!("hatch {path} --contours 0 --pattern {pattern}"));
            assert_near(&plan["hatch_length_mm"], length_mm, 0.02);
        }
    }
}
