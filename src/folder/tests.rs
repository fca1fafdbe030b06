//! Names as people give them, and a folder that fills in every awkward way. The clock is the test's.

use std::fs;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::detectors::Marks;
use super::names::Numbering;
use super::*;

fn rules() -> Rules {
    Rules {
        size_px: [8, 8],
        fields: 1,
        first_layer: 1,
        layer_count: 100,
        pattern: None,
        marks: Marks::default(),
    }
}

/// The numbers in the largest series, or nothing if it has none.
fn numbers(names: &str, rules: &Rules) -> Vec<u32> {
    let series = rules.series(names.split(' ')).remove(0);
    let members = (series.members.iter()).filter(|_| series.numbering == Numbering::Layers);
    members.map(|&(number, _)| number).collect()
}

#[test]
fn the_layer_is_found_among_a_names_numbers() {
    for (names, layers) in [
        ("10.png 2.TIF 1.png logo.png 1_thumb.png", &[1, 2, 10][..]),
        ("job7_012.tif job7_013.tif", &[12, 13]),
        ("0012_cam1.tif", &[12]),
        ("Layer5_3.png", &[5]),
        ("3_150um.png 4_200um.png", &[3, 4]),
        ("1_0.05mm.png 2_0.10mm.png", &[1, 2]),
        ("000007.tif", &[7]),
        ("L0004_2026-03-01_14-25-41.jpg", &[4]),
        ("20260301_001530_8.tif 20260301_001559_9.tif", &[8, 9]),
        ("14-25-41.jpg 14-48-52.jpg", &[]),
        ("build_7_2026_03_01_14_25_41.250.png", &[]),
        ("ELO4_1772375141.tif ELO4_1772375171.tif", &[]),
    ] {
        assert_eq!(numbers(names, &rules()), layers, "{names}");
    }
}

#[test]
fn a_pattern_chooses_the_files_and_the_number() {
    for (pattern, layers) in [
        ("L###_det2*.TIF", &[12][..]),
        ("*#*", &[1, 3]),
        ("*det1*", &[]),
    ] {
        let pattern = Some(pattern.parse().unwrap());
        let rules = Rules { pattern, ..rules() };
        assert_eq!(numbers("l012_det1.tif L012_det2_v3.tif", &rules), layers);
    }
    for refused in ["", "a/#.tif", "#_#.tif"] {
        assert!(refused.parse::<Pattern>().is_err());
    }
}

fn png(side_px: u32, seed: u8) -> Vec<u8> {
    let mut file = std::io::Cursor::new(Vec::new());
    let image = image::GrayImage::from_fn(side_px, side_px, |x, _| [seed + x as u8].into());
    image.write_to(&mut file, image::ImageFormat::Png).unwrap();
    file.into_inner()
}

fn stack(seeds: &[u8]) -> Vec<u8> {
    let mut file = std::io::Cursor::new(Vec::new());
    let mut encoder = tiff::encoder::TiffEncoder::new(&mut file).unwrap();
    for &seed in seeds {
        (encoder.write_image::<tiff::encoder::colortype::Gray8>(8, 8, &[seed; 64])).unwrap();
    }
    file.into_inner()
}

/// Such as `3=30` for layer 3 with the seed 30, or `3?` for no frame.
fn word(shot: &Shot) -> String {
    match &shot.scans[0] {
        Ok(frame) => format!("{}={}", shot.layer, frame.samples[(0, 0)][0]),
        Err(_) => format!("{}?", shot.layer),
    }
}

struct Bench {
    folder: tempfile::TempDir,
    watcher: Watcher,
    entries: Vec<Entry>,
    now: Instant,
}

impl Bench {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self {
            watcher: Watcher::new(folder.path(), rules(), []),
            folder,
            entries: Vec::new(),
            now: Instant::now(),
        }
    }

    /// Each write has a later time than the last, however coarse the file system's clock is.
    fn put(&mut self, name: &str, bytes: impl AsRef<[u8]>) -> &mut Self {
        let path = self.folder.path().join(name);
        fs::write(&path, bytes).unwrap();
        self.now += Duration::from_millis(1);
        let time = std::time::SystemTime::now() + (self.now - Instant::now());
        let file = fs::File::options().write(true).open(path).unwrap();
        file.set_modified(time).unwrap();
        self
    }

    fn image(&mut self, name: &str, seed: u8) -> &mut Self {
        self.put(name, png(8, seed))
    }

    /// Asserts what the next `seconds` bring. A warning is `!`.
    #[track_caller]
    fn expect(&mut self, seconds: u32, expected: &str) -> &mut Self {
        let mut words = Vec::new();
        for _ in 0..=seconds {
            self.watcher.look(self.now).unwrap();
            while let Some(delivery) = self.watcher.take(self.now) {
                words.push(match delivery {
                    Delivery::NumberingWarning(_) => "!".into(),
                    Delivery::Shot(shot, taken) => {
                        self.entries.push(Entry::Taken(*taken));
                        word(&shot)
                    }
                });
            }
            self.now += Duration::from_secs(1);
        }
        assert_eq!(words.join(" "), expected);
        self
    }

    fn restart(&mut self) -> &mut Self {
        self.watcher = Watcher::new(self.folder.path(), rules(), self.entries.clone());
        self
    }

    #[track_caller]
    fn batch(&self, names: &str, first_layer: Option<u32>) -> anyhow::Result<String> {
        let paths: Vec<PathBuf> = names
            .split(' ')
            .map(|it| self.folder.path().join(it))
            .collect();
        let batch = Batch::new(&paths, first_layer, rules())?;
        let warnings = "!".repeat(batch.warnings.len());
        let words: anyhow::Result<Vec<_>> = batch.shots().map(|shot| Ok(word(&shot?))).collect();
        Ok(words?.join(" ") + &warnings)
    }
}

#[test]
fn a_folders_numbers_are_layers_and_a_lists_only_if_they_start_at_the_first() {
    let mut bench = Bench::new();
    bench
        .image("1.png", 10)
        .image("2.png", 20)
        .image("10.png", 99);
    let gap = "3? 4? 5? 6? 7? 8? 9?";
    for (names, first_layer, expected) in [
        (".", None, format!("1=10 2=20 {gap} 10=99")),
        (
            "1.png 10.png 2.png",
            None,
            format!("1=10 2=20 {gap} 10=99!"),
        ),
        (
            "10.png 1.png 2.png",
            None,
            format!("1=10 2=20 {gap} 10=99!"),
        ),
        ("2.png 10.png", Some(2), format!("2=20 {gap} 10=99")),
        ("2.png 10.png", None, "1=20 2=99!".into()),
        ("2.png 1.png 1.png", Some(5), "5=20 6=10 7=10".into()),
    ] {
        assert_eq!(bench.batch(names, first_layer).unwrap(), expected);
    }
}

#[test]
fn in_a_folder_a_bad_file_costs_its_layer_and_others_are_left_out() {
    let mut bench = Bench::new();
    assert!(bench.batch(".", None).is_err());
    bench
        .image("a0.png", 1)
        .put("a1.png", "junk")
        .put("a2.png", png(4, 3));
    bench.put("a3.tif", stack(&[4, 5])).put("a4.txt", "notes");
    for number in 0..6 {
        bench.put(&format!("t{number}.png"), png(2, 0));
    }
    assert_eq!(bench.batch(".", None).unwrap(), "1=1 2? 3? 4=4 5=5!!");
    let error = bench.image("a4.png", 6).batch(".", None).unwrap_err();
    assert!(error.to_string().contains("both layer 5"), "{error}");
}

#[test]
fn a_half_written_file_is_waited_for_and_holds_up_later_ones_only_briefly() {
    let (mut bench, whole) = (Bench::new(), png(8, 10));
    bench.put("1.png", &whole[..40]).expect(10, "");
    bench.put("1.png", &whole).expect(0, "").expect(0, "1=10");
    bench
        .put("2.png", &whole[..40])
        .image("3.png", 30)
        .expect(2, "");
    bench
        .expect(3, "2? 3=30")
        .image("2.png", 20)
        .expect(1, "2=20");
    bench
        .put("4.png", "")
        .expect(15, "")
        .expect(9, "4?")
        .expect(30, "");
}

#[test]
fn a_gap_is_unknown_unless_it_is_soon_filled() {
    let mut bench = Bench::new();
    bench
        .image("1.png", 10)
        .image("3.png", 30)
        .expect(2, "1=10");
    bench.image("2.png", 20).expect(1, "2=20 3=30");
    bench.image("6.png", 60).expect(5, "4? 5? 6=60");
    bench
        .image("4.png", 40)
        .image("7.png", 70)
        .expect(1, "4=40 7=70");
    bench.image("9999.png", 1).expect(30, "!");
}

#[test]
fn only_other_pixels_are_a_new_view() {
    let mut bench = Bench::new();
    bench
        .image("1.png", 10)
        .image("2.png", 10)
        .image("3.png", 10);
    bench.expect(1, "1=10 2? 3?");
    bench.image("1.png", 10).image("2.png", 10).expect(9, "");
    bench.image("2.png", 20).expect(1, "2=20");
    bench.put("2.png", "junk").expect(30, "");
}

#[test]
fn a_restart_repeats_nothing_and_finds_what_changed_meanwhile() {
    let mut bench = Bench::new();
    bench.image("1.png", 10).put("2.tif", stack(&[20, 30]));
    bench.expect(1, "1=10 2=20 3=30").restart().expect(30, "");
    bench.entries.pop();
    bench.image("1.png", 11).put("4.tif", stack(&[30]));
    bench.restart().expect(1, "1=11 3=30 4?");
}

#[test]
fn a_stack_may_grow() {
    let mut bench = Bench::new();
    bench.put("1.tif", stack(&[1])).expect(1, "1=1");
    bench.put("1.tif", stack(&[1, 2, 3])).expect(1, "2=2 3=3");
    bench
        .put("1.tif", stack(&[9, 2, 3, 4]))
        .expect(1, "1=9 4=4");
}

#[test]
fn other_images_are_left_out_and_named() {
    let mut bench = Bench::new();
    bench
        .image("logo.png", 1)
        .put("t1.png", png(2, 0))
        .expect(9, "");
    assert!(bench.watcher.is_misled());
    assert!(bench.watcher.remark().unwrap().contains("2 x 2 px"));
    bench
        .image("scan1_a.png", 10)
        .image(".scan2_a.png", 1)
        .expect(1, "1=10");
    bench
        .image("mask1.png", 1)
        .image("mask2.png", 2)
        .expect(9, "");
    assert!(
        bench
            .watcher
            .remark()
            .unwrap()
            .contains("3 more are left out")
    );
    bench.image("scan01_a.png", 11).expect(9, "!");
}

#[test]
fn files_that_are_named_by_time_are_layers_as_they_come() {
    let mut bench = Bench::new();
    bench.image("23-59-50.png", 10).image("00-00-20.png", 20);
    bench.expect(1, "1=10 2=20").restart();
    bench.image("00-00-50.png", 30).image("23-59-50.png", 11);
    bench.expect(1, "3=30 1=11");
}

#[test]
fn the_operator_can_correct_the_layer_and_start_another_build() {
    let mut bench = Bench::new();
    bench
        .image("4711.png", 10)
        .image("4712.png", 20)
        .expect(1, "1=10 2=20");
    let correction = bench.watcher.correct(2);
    bench.entries.push(correction);
    bench.restart().image("4713.png", 30).expect(1, "2=30");
    assert_eq!(bench.watcher.next_layer(), 3);

    bench.entries = vec![bench.watcher.start_again().unwrap()];
    bench
        .restart()
        .expect(9, "")
        .image("4711.png", 40)
        .expect(1, "1=40");
}

#[test]
fn a_layer_waits_for_each_detectors_file_and_is_judged_again_if_one_comes_late() {
    let mut bench = Bench::new();
    let marks = Marks::new(["a", "b", "c"].map(String::from).into());
    bench.watcher = Watcher::new(bench.folder.path(), Rules { marks, ..rules() }, []);
    bench.image("1_b.png", 20).expect(1, "");
    bench.image("1_a.png", 10).expect(1, "");
    bench.image("1_c.png", 30).expect(1, "1=20");
    bench
        .image("2_b.png", 40)
        .image("2_c.png", 60)
        .expect(2, "");
    bench
        .expect(2, "2=50")
        .image("2_a.png", 20)
        .expect(1, "2=40");
    bench.expect(30, "");
}
