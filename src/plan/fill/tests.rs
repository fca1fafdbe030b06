use super::*;
use crate::geometry::Rect;
use crate::plan::region::distance_to;
use crate::plan::settings::Settings;

fn strategy(text: &str) -> Strategy {
    Settings::parse(text).strategy
}

fn length_mm(blocks: &[HatchBlock]) -> f64 {
    blocks.iter().flatten().map(|[a, b]| a.distance(*b)).sum()
}

#[test]
fn every_pattern_covers_the_area_once_and_stays_inside() {
    let mut rng = fastrand::Rng::with_seed(2);
    for pattern in ["meander", "stripes", "islands"] {
        let strategy = strategy(&format!("pattern = '{pattern}'\nisland_mm = 3.33"));
        for layer in 1..15 {
            let region = Region::random(&mut rng);
            let blocks = fill(&region, &strategy, layer);
            let share = length_mm(&blocks) * strategy.hatch_mm / region.area_mm2();
            assert!((share - 1.0).abs() < 0.01, "{pattern} covers {share}");
            for &[a, b] in blocks.iter().flatten() {
                for along in [0.0, rng.f64(), 1.0] {
                    assert!(region.depth_of(a.lerp(b, along)) > -1e-9);
                }
            }
        }
    }
}

#[test]
fn islands_inside_a_part_are_whole_and_form_a_chequerboard() {
    let strategy = strategy("pattern = 'islands'\nhatch_mm = 0.5\noverlap_mm = 1");
    let islands = fill(&Region::rectangle([-9.0, -9.0, 9.0, 9.0]), &strategy, 1);
    assert_eq!(islands.len(), 16);
    // The four in the middle, in scan order: up one column and then up the next.
    for (index, centre, direction) in [
        (5, [-2.5, -2.5], DVec2::X),
        (6, [-2.5, 2.5], DVec2::Y),
        (9, [2.5, -2.5], DVec2::Y),
        (10, [2.5, 2.5], DVec2::X),
    ] {
        let island = &islands[index];
        let bounds = Rect::of(island.iter().flatten().copied());
        assert_eq!((island.len(), bounds.centre()), (12, centre.into()));
        assert!(
            island
                .iter()
                .all(|&[a, b]| (b - a).abs() == direction * 6.0)
        );
    }
}

#[test]
fn stripes_limit_the_length_and_overlap_as_asked() {
    let strategy = strategy("pattern = 'stripes'\nstripe_mm = 4\noverlap_mm = 0.5\nhatch_mm = 1");
    let stripes = fill(&Region::rectangle([1.0, 0.0, 11.0, 2.0]), &strategy, 1);
    let first_lines: Vec<_> = stripes.iter().map(|s| s[0].map(|end| end.x)).collect();
    assert_eq!(first_lines, [[1.0, 4.25], [3.75, 8.25], [7.75, 11.0]]);
}

#[test]
fn a_meander_turns_at_each_line_and_does_not_jump_a_hole_to_and_fro() {
    let hole = Region::rectangle([3.0, 3.0, 7.0, 7.0]);
    let frame = Region::rectangle([0.0, 0.0, 10.0, 10.0]).without(&hole);
    let vectors = fill(&frame, &strategy(""), 1).concat();
    let jumps = vectors
        .windows(2)
        .map(|pair| pair[0][1].distance(pair[1][0]));
    assert!(jumps.filter(|&jump_mm| jump_mm > 0.11).count() <= 3);
}

#[test]
fn the_hatch_turns_with_each_layer() {
    let strategy = strategy("angle_deg = -10\nrotation_deg = 25");
    let vectors = fill(&Region::rectangle([0.0, 0.0, 5.0, 5.0]), &strategy, 3).concat();
    let direction = DVec2::from_angle(40_f64.to_radians());
    assert!(
        vectors
            .iter()
            .all(|&[a, b]| direction.perp_dot(b - a).abs() < 1e-9)
    );
}

#[test]
fn a_vector_ends_only_on_the_outline_or_on_a_seam() {
    let region = Region::random(&mut fastrand::Rng::with_seed(3));
    for pattern in ["stripes", "islands"] {
        let strategy = strategy(&format!("pattern = '{pattern}'"));
        let mut stops = seams(&region, &strategy, 2);
        stops.extend(region.edges());
        for &end in fill(&region, &strategy, 2).iter().flatten().flatten() {
            assert!(stops.iter().any(|&stop| distance_to(end, stop) < 1e-9));
        }
    }
}
