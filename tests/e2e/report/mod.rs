//! The report, the tables and the 3D model, from a data folder alone and over HTTP.

mod model;
pub mod plate;
#[cfg(unix)]
mod record;
#[cfg(unix)]
mod routes;
#[cfg(unix)]
mod surface;

use std::collections::HashMap;
use std::fs;

use sha2::{Digest, Sha256};

use plate::{FLAWED_PART, LAYERS, Plate};

/// The words of a page, with one space for each run of tags and white space.
fn words(html: &str) -> String {
    let body = html.split_once("<body>").unwrap().1;
    let texts = body
        .split('<')
        .map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text));
    texts
        .flat_map(str::split_whitespace)
        .collect::<Vec<_>>()
        .join(" ")
}

#[track_caller]
fn expect_words(html: &str, phrases: &[&str]) {
    let words = words(html);
    for phrase in phrases {
        assert!(words.contains(phrase), "no {phrase:?} in: {words}");
    }
}

fn rows(csv: &str) -> Vec<HashMap<String, String>> {
    let mut reader = csv::Reader::from_reader(csv.as_bytes());
    reader.deserialize().map(Result::unwrap).collect()
}

#[test]
fn the_report_gives_each_part_its_verdict_and_names_what_is_unknown() {
    let plate = Plate::new("").replay_through(LAYERS);
    let report = plate.ebmon("report").expect_status(0).stdout;
    let table = plate.ebmon("export layers.csv").expect_status(0).stdout;
    let hex = |text: &str| {
        String::from_iter(
            Sha256::digest(text)
                .iter()
                .map(|byte| format!("{byte:02x}")),
        )
    };
    expect_words(
        &report,
        &[
            "✕ NO-GO Of 10 layers: 5 go, 4 no-go, 1 unknown",
            "&lt;/i&gt; ✕ NO-GO 1–10 3 1 ",
            "sound ✓ GO 1–8 – – ",
            "of the frame 9 1 Unknown areas",
            "at (-3.0",
            "flawed.stl",
            &hex(&table),
        ],
    );
    assert_eq!(
        report.matches("href=\"data:image/png").count(),
        6,
        "two maps, and two pictures of two findings"
    );
    assert_eq!(report.matches("href=").count(), 6);
    for outside in [
        "<script",
        "<i>\"wing",
        "src=",
        "url(",
        "http://",
        "https://",
    ] {
        assert!(!report.contains(outside), "{outside}");
    }
}

#[test]
fn a_build_that_stopped_early_is_not_a_go() {
    let report = Plate::new("")
        .replay_through(2)
        .ebmon("report")
        .expect_status(0)
        .stdout;
    expect_words(
        &report,
        &[
            "? UNKNOWN Of 10 layers: 2 go, 8 with no result",
            "the watch ended 3–10 8",
        ],
    );
    assert!(!report.contains("✓ GO"));
}

#[test]
fn the_tables_keep_names_as_text_and_numbers_as_numbers() {
    let plate = Plate::new("").replay_through(LAYERS);
    let layers = rows(
        &plate
            .ebmon("export layers.csv --from 2 --to 3")
            .expect_status(0)
            .stdout,
    );
    let verdicts: Vec<_> = layers
        .iter()
        .map(|row| [&row["layer"], &row["z_mm"], &row["verdict"]])
        .collect();
    assert_eq!(verdicts, [["2", "0.1", "go"], ["3", "0.15", "no-go"]]);

    let findings = rows(&plate.ebmon("export findings.csv").expect_status(0).stdout);
    assert_eq!(findings.len(), 4);
    assert_eq!(findings[0]["part"], format!("'{FLAWED_PART}"));
    assert!((findings[0]["x_mm"].parse::<f64>().unwrap() + 3.0).abs() < 0.05);
}

#[test]
fn mistakes_are_named_and_spoil_no_earlier_file() {
    let plate = Plate::new("").replay_through(4);
    let old = plate.path().join("old");
    fs::write(&old, "as it was").unwrap();
    fs::write(
        plate
            .path()
            .join("ebmon-data/builds/1/layers/00003/deviation.png"),
        "torn",
    )
    .unwrap();
    for (line, words) in [
        ("report --data nowhere", "nowhere is not a data folder"),
        ("report --build 7", "no build 7; its newest is 1"),
        ("export model.ply --from 40", "no result"),
        ("export volume.vti --fov -90,-90,-80,-80", "no pixel"),
        ("export volume.tif --z-step-mm 1e-9", "slices"),
        ("export volume.tif", "deviation.png of layer 3"),
    ] {
        plate
            .ebmon(&format!("{line} --out old"))
            .expect_error(&[words]);
        assert_eq!(fs::read_to_string(&old).unwrap(), "as it was");
    }
    expect_words(
        &plate.ebmon("report").expect_status(0).stdout,
        &["✕ NO-GO", "the image is damaged"],
    );
}

#[test]
fn findings_that_the_model_must_leave_out_are_warned_of() {
    let plate = Plate::new("").replay_through(4);
    fs::remove_dir_all(plate.path().join("ebmon-data/builds/1/layers/00003")).unwrap();
    let export = plate
        .ebmon("export model.ply --out model.ply")
        .expect_status(0);
    assert!(
        export.stderr.contains("layer 3 are left out"),
        "{}",
        export.stderr
    );
}
