use super::{Workshop, assert_near};

fn last_column(csv: &str) -> Vec<f64> {
    let values = csv
        .lines()
        .skip(1)
        .map(|row| row.rsplit(',').next().unwrap());
    values.map(|value| value.parse().unwrap()).collect()
}

#[test]
fn the_points_and_the_map_each_sum_to_power_times_time() {
    let workshop = Workshop::new();
    let scan = "[scan]\nouter_contours = 0\nvoltage_kv = 50\ncurrent_ma = 10\nspeed_mm_s = 2000";
    workshop.configure("b.toml", "block.stl", scan);
    let files = "--out map.png --csv map.csv --points points.csv";
    let plan = workshop.plan(&format!(
        "exposure --config b.toml --layer 1 --resolution-mm 0.25 {files}"
    ));
    // 100 lines of 20 mm take 1 s, at 500 W.
    let (points, cells) = (workshop.read("points.csv"), workshop.read("map.csv"));
    assert_eq!(
        (last_column(&points).len(), &plan["points"]),
        (40_000, &40_000.into())
    );
    for energy_j in [
        plan["energy_j"].clone(),
        plan["map_energy_j"].clone(),
        last_column(&points).iter().sum::<f64>().into(),
        (last_column(&cells).iter().sum::<f64>() * 0.25 * 0.25).into(),
    ] {
        assert_near(&energy_j, 500.0, 1e-6);
    }
    assert_near(&plan["nominal_j_mm2"], 2.5, 1e-9);
    assert_near(&plan["peak_j_mm2"], 2.5, 0.05);
    assert!(image::open(workshop.path("map.png")).unwrap().width() > 1000);
}

#[test]
fn four_overlapping_islands_meet_in_a_hot_spot() {
    let plan = Workshop::new().plan("exposure block.stl --pattern islands --overlap-mm 1");
    assert_near(&plan["peak_j_mm2"], 4.0 * 2.0, 0.05);
}
