use super::{Workshop, assert_near};

#[test]
fn on_a_rounded_top_the_layers_rise_with_the_angle_between_the_constant_schedules() {
    let workshop = Workshop::new();
    let plans = [30, 45, 60].map(|angle| {
        workshop.plan(&format!(
            "layers arch.stl --min-mm 0.1 --max-mm 0.4 --angle-deg {angle}"
        ))
    });
    for (plan, angle_deg) in plans.iter().zip([30_f64, 45.0, 60.0]) {
        assert_eq!(plan["finest"]["layers"], 140);
        assert_eq!(plan["thickest"]["layers"], 35);
        // The top is steep enough up to 10 mm x cos(angle) above the walls.
        let cosine = angle_deg.to_radians().cos();
        let steep_layers = 40.0 + 100.0 * cosine;
        assert_near(
            &plan["layers"],
            steep_layers / 4.0 + 140.0 - steep_layers,
            0.04,
        );
        assert_near(&plan["worst_step_mm"], 0.4 * cosine, 0.08);
    }
    let [a, b, c] = plans.map(|plan| plan["layers"].as_u64().unwrap());
    assert!(35 < a && a < b && b < c && c < 140);
}

#[test]
fn the_schedule_serves_the_other_subcommands_and_the_configuration() {
    let workshop = Workshop::new();
    let plan = workshop.plan("layers arch.stl --min-mm 0.1 --out arch.txt");
    assert_eq!(workshop.read("arch.txt").lines().nth(1), Some("0.4"));
    let hatched = workshop.plan("hatch arch.stl --schedule arch.txt");
    assert_eq!(hatched["layers"], plan["layers"]);
    assert_near(
        &hatched["volume_mm3"],
        800.0 + 500.0 * std::f64::consts::PI,
        0.002,
    );

    workshop.configure("arch.toml", "arch.stl", "");
    let config = workshop.read("arch.toml");
    workshop.write(
        "arch.toml",
        config.replace("layer_thickness_mm = 0.2", "schedule = 'arch.txt'"),
    );
    assert_eq!(
        workshop.plan("estimate --config arch.toml")["layers"],
        plan["layers"]
    );
}

#[test]
fn a_layer_never_spans_a_ledge() {
    let workshop = Workshop::new();
    let steps = [[0., 0., 0., 9., 9., 0.5], [0., 0., 0.5, 3., 9., 1.0]];
    workshop.write("steps.stl", crate::support::boxes_stl(&steps));
    workshop.plan("layers steps.stl --min-mm 0.1 --out steps.txt");
    assert_eq!(workshop.read("steps.txt"), "z_mm\n0.4\n0.5\n0.9\n1\n");
}
