//! The routes that say where things are: the map of parts, the list of findings and the section.

use serde_json::{Value, json};

use crate::daemon::{Daemon, Pty, Rig};

/// Layer 2 has a 1 mm hole in `left`, layer 3 is lost, and layer 5 has a 2 mm hole in `right`.
fn holed_build(rig: &Rig) -> (Pty, Daemon) {
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    let (small, large) = ([3.0, 10.0, 4.0, 11.0], [11.0, 6.0, 13.0, 8.0]);
    let mut scans = [None, Some(small), None, None, Some(large)].map(|hole| logger.scan(hole));
    scans[2].clear();
    port.send(&scans.concat());
    daemon.wait_for_layer(5);
    (port, daemon)
}

/// The width of a PNG, and its bytes as they are stored.
fn png(daemon: &Daemon, route: &str) -> (usize, Vec<u8>) {
    let png = daemon.get(&format!("/api/v1/{route}")).expect_ok().body;
    let decoder = png::Decoder::new(std::io::Cursor::new(png));
    let mut reader = decoder.read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut bytes).unwrap().width;
    (width as usize, bytes)
}

#[test]
fn the_map_of_parts_numbers_each_part_where_it_lies() {
    let rig = Rig::new(10);
    let (width, bytes) = png(&rig.run(), "layers/7/parts.png");
    let at = |x_mm: usize, y_mm: usize| bytes[2 * ((16 - y_mm) * 8 * width + x_mm * 8) + 1];
    assert_eq!([at(4, 12), at(12, 5), at(12, 12)], [1, 2, 0]);
}

#[test]
fn a_section_has_a_row_for_each_layer_and_shows_a_lost_one_as_no_data() {
    let rig = Rig::new(10);
    let (_port, daemon) = holed_build(&rig);
    let downwards = |query: &str, across_mm: f64| {
        let (width, bytes) = png(&daemon, &format!("section.png?{query}"));
        Vec::from_iter(
            bytes
                .chunks(width)
                .map(|row| row[(across_mm * 8.0) as usize]),
        )
    };
    assert_eq!(downwards("y_mm=10.5", 3.5), [1, 1, 5, 2, 1]);
    assert_eq!(downwards("x_mm=3.5", 10.5), [1, 1, 5, 2, 1]);
    assert_eq!(downwards("x_mm=12", 7.0), [2, 1, 5, 1, 1]);
    assert_eq!(downwards("x_mm=16&from=2&limit=3", 7.0), [0, 5, 0]);
    let greys = downwards("x_mm=12&image=processed&from=4", 7.0);
    assert!(greys[0] < greys[1], "{greys:?}");

    for (query, status, words) in [
        ("", 400, "one of x_mm and y_mm"),
        ("x_mm=1&y_mm=1", 400, "one of x_mm and y_mm"),
        ("y_mm=16.1", 400, "outside the field"),
        ("x_mm=NaN", 400, "outside the field"),
        ("x_mm=1&from=6", 404, "has a result"),
        ("x_mm=1&limit=0", 404, "has a result"),
    ] {
        let reply = daemon.get(&format!("/api/v1/section.png?{query}"));
        reply.expect_error(status, words);
    }
}

#[test]
fn findings_are_filtered_sorted_and_paged() {
    let rig = Rig::new(10);
    let (_port, daemon) = holed_build(&rig);
    for (query, total, layers) in [
        ("", 2, json!([2, 5])),
        ("sort=area&descending=true", 2, json!([5, 2])),
        ("from=1&limit=1", 2, json!([5])),
        ("part=right", 1, json!([5])),
        ("part=", 0, json!([])),
        ("kind=excess", 0, json!([])),
        ("no_go=true&lowest_layer=1&highest_layer=3", 1, json!([2])),
    ] {
        let answer = daemon.json(&format!("/api/v1/findings?{query}"));
        let tracks = answer["tracks"].as_array().unwrap().iter();
        let found: Value = tracks.map(|track| track["first_layer"].clone()).collect();
        assert_eq!(
            (&answer["total"], found),
            (&json!(total), layers),
            "{query}"
        );
    }
}
