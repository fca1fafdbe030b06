use glam::DVec2;

use super::read_back::{self, Vector, depth_in_frame};
use super::{Workshop, assert_near};
use crate::support::boxes_stl;

/// The centre of each pixel on the grid of [`Workshop::configure`], in reading order.
fn pixel_centres() -> impl Iterator<Item = DVec2> {
    let centre = |index: u32| DVec2::new(f64::from(index % 400), -f64::from(index / 400)) / 10.0;
    (0..400 * 400).map(move |index| centre(index) + DVec2::new(-14.95, 24.95))
}

/// Writes layer 3's deviation image as `replay --out` would, and gives its missing pixels.
fn lose(workshop: &Workshop, is_missing: impl Fn(DVec2) -> bool) -> Vec<DVec2> {
    let mut png = Vec::new();
    let mut encoder = png::Encoder::new(&mut png, 400, 400);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(&[0; 18][..]);
    let indices: Vec<u8> = pixel_centres()
        .map(|at| 2 * u8::from(is_missing(at)))
        .collect();
    encoder
        .write_header()
        .unwrap()
        .write_image_data(&indices)
        .unwrap();
    std::fs::create_dir_all(workshop.path("out/layers/00003")).unwrap();
    workshop.write("out/layers/00003/deviation.png", png);
    pixel_centres().filter(|&at| is_missing(at)).collect()
}

/// How far the point that is farthest from the path lies from it.
fn widest_gap_mm(points: impl IntoIterator<Item = DVec2>, path: &[Vector]) -> f64 {
    let gap_mm = |at| {
        path.iter()
            .map(|v| v.distance_to(at))
            .fold(f64::INFINITY, f64::min)
    };
    points.into_iter().map(gap_mm).reduce(f64::max).unwrap()
}

const REPAIR: &str = "repair --config b.toml --data out --layer 3";

#[test]
fn a_defect_at_the_edge_is_covered_with_its_margin_and_the_path_stays_in_the_part() {
    let workshop = Workshop::new();
    workshop.configure("b.toml", "frame.stl", "");
    let centre = DVec2::new(3.0, 10.0);
    let missing = lose(&workshop, |at| {
        at.distance(centre) < 2.0 && depth_in_frame(at) > 0.0
    });
    let summary = workshop.plan(&format!("{REPAIR} --out r.cli"));
    assert_near(&summary["missing_mm2"], missing.len() as f64 * 0.01, 1e-6);
    workshop.plan(&format!("{REPAIR} --out r.gcode"));
    let path = read_back::cli(&workshop.read("r.cli"));
    assert_eq!(path, read_back::gcode(&workshop.read("r.gcode")));

    assert!(widest_gap_mm(missing, &path) <= 0.051);
    assert!(widest_gap_mm([DVec2::new(0.55, 10.0)], &path) <= 0.051);
    assert!(path.iter().all(|vector| vector.z_mm == 0.6));
    for point in path.into_iter().flat_map(Vector::points) {
        assert!(depth_in_frame(point) > 0.049 && point.distance(centre) < 2.6);
    }
}

#[test]
#[ignore = "needs Python with obplib"]
fn obplib_reads_the_same_repair() {
    let workshop = Workshop::new();
    workshop.configure("b.toml", "frame.stl", "");
    lose(&workshop, |at| at.distance(DVec2::splat(2.0)) < 1.0);
    workshop.plan(&format!("{REPAIR} --out r.cli"));
    workshop.plan(&format!("{REPAIR} --out r.obp"));
    let path = read_back::cli(&workshop.read("r.cli"));
    let read = super::obp::read_by_obplib(&workshop, &["r.obp"]);
    assert_eq!(read["lines"], path.len());
    assert_near(
        &read["line_mm"],
        path.iter().map(Vector::length_mm).sum(),
        1e-9,
    );
}

#[test]
fn a_lost_wall_thinner_than_the_beam_is_still_melted() {
    let workshop = Workshop::new();
    workshop.write("wall.stl", boxes_stl(&[[0.0, 0.02, 0.0, 9.0, 0.08, 2.0]]));
    workshop.configure("b.toml", "wall.stl", "");
    let missing = lose(&workshop, |at| {
        (0.0..9.0).contains(&at.x) && (0.02..0.08).contains(&at.y)
    });
    workshop.plan(&format!("{REPAIR} --out r.cli"));
    assert!(widest_gap_mm(missing, &read_back::cli(&workshop.read("r.cli"))) <= 0.05);
}

#[test]
fn a_good_layer_an_absent_one_and_another_designs_get_no_path() {
    let workshop = Workshop::new();
    workshop.configure("b.toml", "frame.stl", "");
    let repair = |more: &str| workshop.run(&format!("plan {REPAIR} --out r.cli {more}"));
    repair("").expect_error(&["not a data folder"]);
    lose(&workshop, |_| false);
    repair("").expect_error(&["layer 3", "nothing missing"]);
    lose(&workshop, |at| at.distance(DVec2::splat(10.0)) < 1.0);
    repair("").expect_error(&["another configuration"]);
    assert!(!workshop.path("r.cli").exists());
}

#[test]
fn a_simulated_defect_is_covered_wholly_from_a_replays_images_and_from_its_data_folder() {
    let workshop = Workshop::new();
    workshop.configure("b.toml", "frame.stl", "");
    let simulate =
        "simulate --config b.toml --layers 1-3 --event-rate 0 --at 3=unfused --out c.bin";
    workshop.run(simulate).expect_status(0);
    workshop
        .run("replay c.bin --config b.toml --out out --data data")
        .expect_status(1);
    workshop.plan(&format!("{REPAIR} --out r.cli"));
    workshop.plan("repair --config b.toml --data data --layer 3 --out stored.cli");
    assert_eq!(workshop.read("r.cli"), workshop.read("stored.cli"));
    let path = read_back::cli(&workshop.read("r.cli"));
    assert!(
        path.iter()
            .flat_map(|v| v.points())
            .all(|at| depth_in_frame(at) > 0.0)
    );

    // The simulator's own account of the defect lies well within what is melted again.
    let truth = workshop.read("c.truth.jsonl");
    let truth: serde_json::Value = serde_json::from_str(truth.lines().last().unwrap()).unwrap();
    let bbox: [f64; 4] = serde_json::from_value(truth["defects"][0]["bbox_mm"].clone()).unwrap();
    let (min, max) = (DVec2::from_slice(&bbox), DVec2::from_slice(&bbox[2..]));
    let reach = read_back::extent(&path);
    assert!(
        (0..2).all(|axis| reach[axis] < min[axis] + 0.06 && reach[axis + 2] > max[axis] - 0.06)
    );
    // So does every pixel there that the frame shows as powder.
    let seen = image::open(workshop.path("out/layers/00003/binary.png"))
        .unwrap()
        .into_luma8();
    let is_defect = |at: &DVec2| at.clamp(min, max) == *at && depth_in_frame(*at) > 0.0;
    let powder = pixel_centres()
        .zip(seen.iter())
        .filter(|&(_, &grey)| grey == 0);
    let defect: Vec<_> = powder.map(|(at, _)| at).filter(is_defect).collect();
    assert_near(
        &truth["defects"][0]["area_mm2"],
        defect.len() as f64 * 0.01,
        0.25,
    );
    assert!(widest_gap_mm(defect, &path) <= 0.051);
}
