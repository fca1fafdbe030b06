//! Slice files as their writers make them.

use crate::geometry::shapes::*;

/// A 10 mm square with a 4 mm hole and hatches, then the square alone; a support line beside both.
pub const TEXT: &str = "// made by $$BINARY-free software //
$$HEADERSTART
$$ASCII
$$UNITS/.01
$$LAYERS/2
$$HEADEREND
$$GEOMETRYSTART
$$LAYER/110
$$POWER/100.0
$$POLYLINE/1,1,5,-500,-500,500,-500,500,500,-500,500,-500,-500,
$$POLYLINE/1,0,4,-200,-200,200,-200,200,200,-200,200
$$HATCHES/1,1,-400,300,400,300
$$POLYLINE/2,2,2,600,0,,1000,0
$$LAYER/120
$$POLYLINE/1,1,4,-500,-500,-500,500,
  500,500,500,-500 // clockwise //
$$HATCHES/2,1,600,0,1000,0
$$GEOMETRYEND
";

/// Its first layer has 16-bit commands and its second 32-bit ones.
pub fn binary() -> Vec<u8> {
    let square = [-500, -500, 500, -500, 500, 500, -500, 500];
    let short = |numbers: &[i16]| numbers.iter().flat_map(|n| n.to_le_bytes()).collect();
    let long = |numbers: &[i32]| numbers.iter().flat_map(|n| n.to_le_bytes()).collect();
    let real =
        |numbers: &[i16]| (numbers.iter().flat_map(|&n| f32::from(n).to_le_bytes())).collect();
    let pieces: [Vec<u8>; 14] = [
        b"$$HEADERSTART\n$$BINARY\n$$UNITS/0.01\n$$LAYERS/2\n$$HEADEREND".into(),
        short(&[128, 110, 129, 1, 1, 4]),
        short(&square),
        short(&[129, 1, 0, 4, -200, -200, 200, -200, 200, 200, -200, 200]),
        short(&[131, 1, 1, -400, 300, 400, 300]),
        short(&[129, 2, 2, 2, 600, 0, 1000, 0]),
        short(&[127]),
        real(&[120]),
        short(&[130]),
        long(&[1, 1, 4]),
        real(&square),
        short(&[132]),
        long(&[2, 1]),
        real(&[600, 0, 1000, 0]),
    ];
    pieces.concat()
}

#[test]
fn every_form_gives_the_same_layers() {
    let forms = [
        TEXT.into(),
        TEXT.to_lowercase().replace('\n', "\r\n").into(),
        TEXT.replace('\n', "\r").into(),
        TEXT.replace('\n', "").into(),
        TEXT.replace("/1,0,4", "/7,0,4").into(),
        TEXT.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        binary(),
    ];
    for form in forms {
        let model = read(form).unwrap();
        let expected = [
            (1.0, 0.0),
            (1.05, 84.0),
            (1.1, 84.0),
            (1.2, 100.0),
            (1.21, 0.0),
        ];
        assert_areas(&model.part, &expected);
        assert_areas(&model.supports, &[(1.05, 4.6 * 0.6), (1.15, 4.6 * 0.6)]);
    }
}

#[test]
fn outlines_of_different_parts_unite() {
    let model = read(TEXT.replace("/1,0,4", "/2,1,4")).unwrap();
    assert_areas(&model.part, &[(1.05, 100.0)]);
}

#[test]
fn a_contours_direction_says_what_is_solid() {
    // Each contour is its stated direction, its left edge and its right; 4 mm is a square of 16 mm².
    let area_of = |contours: &[(u8, f64, f64)]| {
        let polyline = |&(direction, a, b): &(u8, f64, f64)| {
            let h = (a - b).abs() / 2.0;
            format!("$$POLYLINE/1,{direction},4,{a},-{h},{b},-{h},{b},{h},{a},{h}")
        };
        let polylines: String = contours.iter().map(polyline).collect();
        let text = format!("$$HEADERSTART$$UNITS/1$$HEADEREND$$LAYER/1{polylines}");
        area_mm2(&read(text).unwrap().part, 0.5)
    };
    let (outline, offset, hole) = ((1, 0.0, 10.0), (1, 1.0, 9.0), (0, 3.0, 7.0));
    for (contours, expected_mm2) in [
        (&[outline, outline][..], 100.0),
        (&[outline, offset], 100.0),
        (&[outline, (1, 6.0, 16.0)], 160.0),
        (&[hole, outline], 84.0),
        (&[outline, offset, hole], 84.0),
        (&[outline, hole, outline, hole], 84.0),
        (&[outline, hole, offset, (0, 2.0, 8.0)], 84.0),
        (&[outline, offset, hole, (1, 4.0, 6.0), (0, 4.5, 5.5)], 87.0),
        // A second body lies over half of the first one's hole, and then over all of it.
        (&[outline, hole, (1, 5.0, 15.0)], 142.0),
        (&[outline, hole, (1, 2.0, 12.0)], 120.0),
        // The directions are all one, or the wrong way round.
        (&[outline, (1, 7.0, 3.0)], 84.0),
        (&[(0, 10.0, 0.0), hole], 84.0),
        (&[(0, 0.0, 10.0), (1, 3.0, 7.0)], 84.0),
        (&[outline, (0, 20.0, 22.0)], 104.0),
    ] {
        assert!(
            (area_of(contours) - expected_mm2).abs() < 1e-4,
            "{contours:?}"
        );
    }
}

#[test]
fn errors_say_what_is_wrong_and_where() {
    assert_refused(TEXT.replace("$$UNITS/.01", ""), "no $$UNITS");
    assert_refused(
        TEXT.replace("/.01", "/0,01"),
        "line 4: $$UNITS: expected one",
    );
    assert_refused(
        TEXT.replace("1,0,4", "1,0,5"),
        "line 11: $$POLYLINE: a count of 5",
    );
    assert_refused(TEXT.replace("/120", "/100"), "follows one at 110");
    assert_refused(TEXT.replace("$$LAYER/110", ""), "before the first layer");
    let unfinished = TEXT.replace("$$GEOMETRYEND", "");
    assert_refused(unfinished.replace("LAYERS/2", "LAYERS/9"), "cut short");
    let bytes = binary();
    assert_refused(&bytes[..bytes.len() - 3], "middle of a command");
    let vast = [&bytes[..], &[130, 0], &[1, 0, 0, 0, 1, 0, 0, 0], &[0xff; 4]].concat();
    assert_refused(vast, "middle of a command");
}

#[test]
#[ignore = "needs ../shared"]
fn real_files_have_their_layer_counts() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data/cli");
    let read = |name: &str| std::fs::read(folder.join(name)).unwrap();
    let answers: serde_json::Map<_, _> = serde_json::from_slice(&read("expected.json")).unwrap();
    for (name, answer) in answers {
        let contents = super::parse(&read(&name)).unwrap();
        assert_eq!(contents.layers.count(), answer["layers"], "{name}");
    }
}
