use super::read_back::{self, Vector, stay_in_frame};
use super::{Workshop, assert_near};

const PATTERNS: [&str; 3] = ["meander", "stripes", "islands"];

#[test]
fn the_written_hatch_makes_up_the_volume_and_stays_out_of_the_hole() {
    let workshop = Workshop::new();
    for pattern in PATTERNS {
        let settings = "--layer-mm 0.25 --hatch-mm 0.2 --angle-deg -20 --contours 0";
        let plan = workshop.plan(&format!(
            "hatch frame.stl {settings} --pattern {pattern} --out f.cli"
        ));
        let vectors = read_back::cli(&workshop.read("f.cli"));
        let length_mm: f64 = vectors.iter().map(Vector::length_mm).sum();
        assert_eq!(plan["vectors"], vectors.len());
        assert_near(&plan["hatch_length_mm"], length_mm, 1e-4);
        assert_near(&(length_mm * 0.2 * 0.25).into(), 512.0, 0.005);
        assert!(stay_in_frame(vectors));
    }
}

#[test]
fn overlapping_parts_are_melted_once() {
    let plan = Workshop::new().plan("hatch block.stl frame.stl --contours 0");
    // They share 10 x 4 mm and 4 x 1 mm.
    assert_near(&plan["volume_mm3"], (200.0 + 256.0 - 44.0) * 2.0, 1e-6);
}

#[test]
fn a_wall_too_thin_for_a_track_is_not_left_out_in_silence() {
    let workshop = Workshop::new();
    workshop.write(
        "foil.stl",
        crate::support::boxes_stl(&[[0., 8., 0., 10., 8.05, 2.]]),
    );
    let warnings = workshop
        .run("plan hatch block.stl foil.stl")
        .expect_status(0)
        .stderr;
    assert!(warnings.contains("1.000 of 401.0 mm³"), "{warnings}");
}

/// The solid pixels of each layer.
fn stack(workshop: &Workshop, model: &str, view: &str) -> Vec<f64> {
    let sliced = workshop
        .run(&format!("slice {model} {view} --json"))
        .expect_status(0);
    let layers = sliced.json_lines().into_iter();
    layers
        .map(|layer| layer["solid_px"].as_f64().unwrap())
        .collect()
}

fn assert_reads_back(workshop: &Workshop, model: &str, fov: &str) {
    let view = format!("--layer-mm 0.75 --fov {fov} --size 701x703");
    let path = "--layer-mm 0.75 --hatch-mm 0.5 --inner-contours 1";
    let designed = stack(workshop, model, &view);
    for form in ["", "--binary"] {
        let written = workshop.plan(&format!("hatch {model} {path} --out m.cli {form}"));
        let again = workshop.plan(&format!("hatch m.cli {path}"));
        for figure in ["layers", "volume_mm3", "contour_length_mm"] {
            assert_near(&again[figure], written[figure].as_f64().unwrap(), 1e-4);
        }
        let read = stack(workshop, "m.cli", &view);
        assert_eq!(read.len(), designed.len());
        // Rounding to the micrometre may, by chance, move a straight edge across a row of pixels.
        let differ = |(a, b): &(&f64, &f64)| (*a - *b).abs() > 10.0;
        assert!(read.iter().zip(&designed).filter(differ).count() <= read.len() / 25);
    }
}

#[test]
fn the_file_reads_back_as_the_same_sections() {
    let workshop = Workshop::new();
    assert_reads_back(&workshop, "frame.stl", "-12,-12,23,23");
    assert_reads_back(&workshop, "arch.stl", "-12,-12,23,23");
}

#[test]
#[ignore = "needs ../shared"]
fn a_real_mesh_reads_back_as_the_same_sections() {
    assert_reads_back(
        &Workshop::with_real("pyslm/frameGuide.stl"),
        "real.stl",
        "-60,-60,60,60",
    );
}

#[test]
fn a_preview_shows_the_scan_order_from_left_to_right() {
    let workshop = Workshop::new();
    let command = "hatch block.stl --pattern stripes --layer 1 --fov -10,-5,10,5 --preview";
    assert_eq!(workshop.plan(&format!("{command} p.PNG"))["layers"], 1);
    let picture = image::open(workshop.path("p.PNG")).unwrap().into_rgb8();
    // The order runs from purple to yellow-green.
    let greenness = |x| {
        let column = (150..250).map(|y| picture.get_pixel(x, y).0);
        column
            .map(|[_, green, blue]| i32::from(green) - i32::from(blue))
            .sum::<i32>()
    };
    assert!(greenness(150) < -500 && greenness(1100) > 500);

    workshop.plan(&format!("{command} p.svg"));
    let svg = workshop.read("p.svg");
    let mut reader = quick_xml::Reader::from_str(&svg);
    while reader.read_event().unwrap() != quick_xml::events::Event::Eof {}
    assert!(svg.contains(">Path of layer 1, Z = 0.05 mm<") && svg.contains(">4</text>"));
}
