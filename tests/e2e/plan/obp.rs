//! Open Beam Path files.

use std::process::Command;

use serde_json::{Value, json};

use super::{Workshop, assert_near};

/// What `read_obp.py` makes of the files.
pub fn read_by_obplib(workshop: &Workshop, names: &[&str]) -> Value {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/e2e/plan/read_obp.py");
    let paths = names.iter().map(|name| workshop.path(name));
    let output = Command::new("python3").arg(script).args(paths).output();
    let output = output.unwrap();
    let error = String::from_utf8_lossy(&output.stderr);
    serde_json::from_slice(&output.stdout).expect(&error)
}

#[test]
fn each_layer_has_a_file_and_none_is_left_from_a_taller_plan() {
    let workshop = Workshop::new();
    let read = |name| std::fs::read(workshop.path(name)).unwrap();
    assert_eq!(
        workshop.plan("hatch block.stl --layer-mm 1 --out all/b.obp")["layers"],
        2
    );
    assert_eq!(workshop.path("all").read_dir().unwrap().count(), 2);
    workshop.plan("hatch block.stl --layer-mm 1 --layer 2 --out one.OBP");
    assert_eq!(read("one.OBP"), read("all/b-00002.obp"));
    assert_ne!(read("one.OBP"), read("all/b-00001.obp"));
    for (flags, words) in [
        ("--layer-mm 2 --out all/b.obp", "b-00002.obp"),
        ("--binary --out b.obp", "--binary"),
        ("--layer 1 --out b.cli", "--layer"),
        ("--point-time-us 5e6 --out b.obp", "4.29 s"),
    ] {
        (workshop.run(&format!("plan hatch block.stl {flags}"))).expect_error(&[words]);
    }
}

#[test]
#[ignore = "needs Python with obplib"]
fn obplib_reads_the_planned_path_and_its_energy() {
    let workshop = Workshop::new();
    let hatch = "hatch block.stl --layer-mm 1 --hatch-mm 0.5 --out b.obp --spot-size-um 180 \
                 --contour-power-w 200 --contour-speed-mm-s 500";
    let names = ["b-00001.obp", "b-00002.obp"];
    let (plan, read) = (workshop.plan(hatch), read_by_obplib(&workshop, &names));
    let figure = |name: &str| plan[name].as_f64().unwrap();
    assert_eq!(
        [&read["lines"], &read["points"]],
        [&plan["vectors"], &json!(0)]
    );
    let length_mm = figure("hatch_length_mm") + figure("contour_length_mm");
    assert_near(&read["line_mm"], length_mm, 1e-4);
    assert_near(&read["energy_j"], figure("energy_j"), 1e-4);
    assert_eq!(read["spots_um"], json!([180.0]));
    assert_eq!(read["box_um"], json!([-9750.0, -4750.0, 9750.0, 4750.0]));

    let pulsed = workshop.plan(&format!("{hatch} --point-time-us 40"));
    let read = read_by_obplib(&workshop, &names);
    assert_eq!(read["lines"], 8);
    assert_near(&read["points"], figure("hatch_length_mm") / 0.05, 0.01);
    assert_near(
        &read["energy_j"],
        pulsed["energy_j"].as_f64().unwrap(),
        1e-4,
    );
}
