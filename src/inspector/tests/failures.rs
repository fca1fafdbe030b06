//! A panic, or a stored memory that cannot be read, costs as little as it can.

use serde_json::json;

use super::bench::*;
use crate::gauge::Verdict::{NoGo, Unknown};
use crate::raster::{Frame, Gray16};

#[test]
fn a_panic_costs_one_unknown_layer_and_comes_to_no_more_after_a_restart() {
    let mut bench = Bench::new(&THREE);
    bench.expect_clean(&Scan::of(&THREE));
    let before = bench.inspector.memory().clone();
    for _ in 0..2 {
        let of_another_size = Frame::whole(
            Gray16::from_fn(200, 7, |x, y| [(900 + x * y % 31) as u16].into()),
            4095,
        );
        let in_imaging = bench.inspector.inspect(2, vec![Ok(of_another_size)]).result;
        let in_slicing = bench
            .inspector
            .inspect(CURSED_LAYER, vec![Ok(Scan::of(&THREE).frame(1))])
            .result;
        for result in [&in_imaging, &in_slicing] {
            assert_eq!(result.verdict, Unknown);
            assert!(
                result.reasons[0].contains("a fault in ebmon"),
                "{result:#?}"
            );
        }
        assert_eq!(in_imaging.parts.len(), 3);
        assert_eq!(bench.inspector.memory(), &before);
        bench.restart();
    }
    bench.expect_clean(&Scan::of(&THREE));
}

#[test]
fn a_memory_that_cannot_be_read_costs_only_what_is_damaged() {
    let flawed = Scan::of(&THREE).with(Shape::Disc([80, 75, 12]), 0.0);
    let mut bench = Bench::new(&THREE);
    bench.expect(&flawed.clone().with(Shape::Disc([215, 85, 20]), 0.0), NoGo);
    let loss = bench.restart_from(|stored| stored["imaging"]["lock"] = json!("broken"));
    assert!(loss.unwrap().starts_with("`imaging`"));
    assert_eq!(bench.expect(&flawed, NoGo).findings[0].track, 2);

    for unknown in [json!({"version": 99}), json!([1, 2]), json!(null)] {
        assert!(
            bench
                .restart_from(|stored| *stored = unknown.clone())
                .is_some()
        );
        bench.expect_clean(&Scan::of(&THREE));
    }
}
