//! Where parts stand, as `check` and `slice --config` show it.

use std::fs;

use tempfile::TempDir;

use crate::support::{Finished, boxes_stl, ebmon};

const BLOCK: &str = "[[build.parts]]\nfile = 'block.stl'\n";

/// Holds `block.stl`, 6 x 4 x 1 mm and far from the origin, and `ring.stl`, which it fits into.
struct Plate(TempDir);

impl Plate {
    fn new(parts: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let write = |name, text| fs::write(folder.path().join(name), text).unwrap();
        write(
            "block.stl",
            boxes_stl(&[[100.0, 50.0, 7.0, 106.0, 54.0, 8.0]]),
        );
        let walls = [
            [-5.0, -4.0, 5.0, -2.0],
            [-5.0, 2.0, 5.0, 4.0],
            [-5.0, -4.0, -3.0, 4.0],
            [3.0, -4.0, 5.0, 4.0],
        ];
        write(
            "ring.stl",
            boxes_stl(&walls.map(|[x0, y0, x1, y1]| [x0, y0, 0.0, x1, y1, 0.5])),
        );
        // Neither the coarse pixels nor the absent logger may add a warning.
        let quiet = "gauge.no_go_area_mm2 = 4\nlogger.port = '.'\n";
        let imaging = "[imaging]\nfov_mm = [-30, -30, 30, 30]\nsize_px = [120, 120]\n";
        write("build.toml", format!("{quiet}{imaging}{parts}"));
        Self(folder)
    }

    fn run(&self, command: &str) -> Finished {
        ebmon(
            self.0.path(),
            format!("{command} --config build.toml").split(' '),
        )
    }

    /// What `check` prints, with single spaces.
    fn check(&self) -> Vec<String> {
        let words = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
        self.run("check")
            .expect_status(0)
            .stdout
            .lines()
            .map(words)
            .collect()
    }

    fn warnings(&self) -> Vec<String> {
        let lines = self.check().into_iter();
        lines
            .filter_map(|line| Some(line.strip_prefix("warning: ")?.into()))
            .collect()
    }
}

fn block_at(centre_mm: &str, more: &str) -> String {
    format!("{BLOCK}centre_mm = {centre_mm}\non_plate = true\n{more}\n")
}

#[test]
fn a_part_is_turned_then_centred_and_dropped_and_then_shifted() {
    let plate = Plate::new(&block_at(
        "[10, -5]",
        "rotate_z_deg = 90\ntranslate_mm = [1, 0, 0.5]",
    ));
    let row = "block 9.00 to 13.00 -8.00 to -2.00 0.50 to 1.50 11 to 30";
    assert!(plate.check().contains(&row.into()), "{:#?}", plate.check());
    // Nor is a part of 6 mm taken for one in inches.
    assert_eq!(plate.warnings(), [""; 0]);
}

#[test]
fn a_grid_makes_parts_that_slice_and_plan_where_check_says() {
    let plate = Plate::new(&block_at(
        "[-10, 0]",
        "grid = { count = [3, 2], pitch_mm = [10, -8] }",
    ));
    for row in [
        "block-1 -13.00 to -7.00 -2.00 to 2.00 0.00 to 1.00 1 to 20",
        "block-3 7.00 to 13.00 -2.00 to 2.00 0.00 to 1.00 1 to 20",
        "block-6 7.00 to 13.00 -10.00 to -6.00 0.00 to 1.00 1 to 20",
    ] {
        assert!(plate.check().contains(&row.into()), "{:#?}", plate.check());
    }
    let layers = plate.run("slice --json").expect_status(0).json_lines();
    assert_eq!(
        (layers.len(), &layers[19]["solid_px"]),
        (20, &(6 * 96).into())
    );
    let coarse = plate
        .run("slice --json --layer-mm 0.5 --size 60x60")
        .json_lines();
    assert_eq!(
        (coarse.len(), &coarse[0]["solid_px"]),
        (2, &(6 * 24).into())
    );

    plate.run("slice --z 0.5 --out a.png").expect_status(0);
    let image = image::open(plate.0.path().join("a.png"))
        .unwrap()
        .into_luma8();
    assert_eq!([image[(80, 76)].0, image[(80, 44)].0], [[255], [0]]);

    let gcode = "plan gcode --hatch-mm 0.5 --layer-mm 0.5 --out a.gcode";
    plate.run(gcode).expect_status(0);
    let gcode = fs::read_to_string(plate.0.path().join("a.gcode")).unwrap();
    let xs = gcode
        .lines()
        .filter(|line| line.starts_with("G1"))
        .flat_map(str::split_whitespace);
    let xs = xs.filter_map(|word| word.strip_prefix('X')?.parse::<f64>().ok());
    assert!((12.0..=13.0).contains(&xs.fold(f64::MIN, f64::max)));
}

#[test]
fn parts_that_share_solid_are_warned_of_but_not_a_part_in_a_ring_or_on_a_support() {
    let ring = "[[build.parts]]\nfile = 'ring.stl'\n";
    let warnings = |parts: String| Plate::new(&parts).warnings();
    assert_eq!(warnings(block_at("[0, 0]", ring)), [""; 0]);
    assert_eq!(
        warnings(block_at("[1, 0]", ring) + "role = 'support'"),
        [""; 0]
    );
    assert_eq!(
        warnings(block_at("[1, 0]", ring)),
        [
            "block overlaps ring by up to 4.00 mm², in layers 1 to 10; what they share is judged as block"
        ]
    );
}

#[test]
fn ten_thousand_unnamed_copies_in_one_place_get_one_warning() {
    let warnings = Plate::new(&block_at("[0, 0]", "").repeat(10_000)).warnings();
    let start = "block overlaps block-2, block-3, block-4 and 9996 more by up to 24.00 mm²";
    assert!(
        warnings.len() == 1 && warnings[0].starts_with(start),
        "{warnings:?}"
    );
}

#[test]
fn a_grid_that_is_empty_or_too_large_is_refused() {
    let check = |count| {
        let grid = format!("grid.pitch_mm = [1, 1]\ngrid.count = {count}");
        Plate::new(&block_at("[0, 0]", &grid)).run("check")
    };
    check("[0, 2]").expect_error(&["line 11", "grid.count"]);
    check("[10000, 10000]").expect_error(&["10000", "every copy"]);
}

#[test]
fn the_plate_is_drawn_with_names_and_with_what_lies_out_of_view() {
    let plate = Plate::new(&(block_at("[0, 0]", "name = 'a<b'") + &block_at("[90, 0]", "")));
    plate.run("check --out plate.svg").expect_status(0);
    let svg = fs::read_to_string(plate.0.path().join("plate.svg")).unwrap();
    assert!(svg.contains(">a&lt;b</text>") && svg.contains(">block</text>"));

    plate.run("check --out out").expect_status(0);
    let image = image::open(plate.0.path().join("out/plate.png"))
        .unwrap()
        .into_rgb8();
    // The top of the colour scale is yellow, and the plot lies between these columns.
    let is_part = |&x: &u32| (0..image.height()).any(|y| image[(x, y)].0 == [253, 231, 37]);
    let columns: Vec<_> = (90..1180).filter(is_part).collect();
    assert_eq!(columns.chunk_by(|a, b| a + 1 == *b).count(), 2);
    plate
        .run("check --out block.stl")
        .expect_error(&[".png or .svg"]);
}
