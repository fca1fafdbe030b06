//! What makes a report true: the settings of each layer, who said what, and one part alone.

use serde_json::{Value, json};

use super::plate::{FLAWED_PART, LAYERS, Plate};
use super::{expect_words, rows, words};
use crate::daemon::{Daemon, Rig};
use crate::support::ebmon;

fn report(daemon: &Daemon, query: &str) -> String {
    let reply = daemon.get(&format!("/api/v1/report.html{query}"));
    reply.expect_ok().text()
}

#[test]
fn a_limit_that_was_loosened_and_put_back_is_named_with_its_layers() {
    let rig = Rig::new(6);
    let (port, mut logger) = (rig.plug_in(), rig.logger());
    let mut watch = |settings: &str, holes_mm: [f64; 2], last_layer| {
        rig.configure(settings);
        let daemon = rig.run();
        port.send(&holes_mm.map(|side_mm| logger.holed_scan(side_mm)).concat());
        daemon.wait_for_layer(last_layer);
        daemon
    };
    watch("", [0.0; 2], 2).terminate();
    watch("[gauge]\nno_go_area_mm2 = 50", [0.0, 1.0], 4).terminate();
    let daemon = watch("[storage]\nreserve_mb = 63", [0.0; 2], 6);

    let settings = daemon.list("settings");
    let summary = |one: &Value| json!([one["layers"], one["gauge"]["no_go_area_mm2"]]);
    assert_eq!(
        Value::from_iter(settings.iter().map(summary)),
        json!([[[[1, 2]], 0.5], [[[3, 4]], 50.0], [[[5, 6]], 0.5]])
    );
    assert_eq!(settings[1]["version"], env!("CARGO_PKG_VERSION"));
    let change = json!({"key": "gauge.no_go_area_mm2", "old": 50.0, "new": 0.5});
    assert_eq!(settings[2]["changes"], json!([change]));

    let report = report(&daemon, "");
    let values = "0.5 for layers 1–2, 5–6, and 50 for layers 3–4";
    let (top, _) = report.split_once("<section>").unwrap();
    expect_words(
        top,
        &["✓ GO", &format!("gauge.no_go_area_mm2 was {values}.")],
    );
    expect_words(
        &report,
        &[
            "gauge.no_go_area_mm2 went from 0.5 to 50. That held for layers 3–4.",
            "gauge.no_go_area_mm2 went from 50 to 0.5. That held for layers 5–6.",
            "in layer 4, where the limit was 50 and not 0.5 mm²",
            "passed at 50 mm²",
            &format!("area no_go_area_mm2 {values}"),
            "limit 0.5 for layers 5–6 limit 50 for layers 3–4",
        ],
    );
    assert!(!report.contains("under the area limit"));
}

#[test]
fn details_notes_and_decisions_can_follow_the_end_of_a_build() {
    let rig = Rig::new(2);
    rig.configure("[details]\nmachine = 'A1 no. 2'\norder = 'typo'\nserials.left = 'SN-1'");
    let (port, mut logger, mut daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&[logger.good_scan(), logger.holed_scan(2.0)].concat());
    daemon.wait_for_layer(2);
    daemon.act(json!({"kind": "new-build"}));
    let second = daemon.json("/api/v1/details");
    assert_eq!(
        json!([second["machine"], second["serials"]]),
        json!(["A1 no. 2", {}])
    );

    let typed = json!({"operator": "night shift", "material": "Ti-6Al-4V", "order": "",
                       "powder_lot": "<P-77>", "serials": {"right": "SN-2"}});
    daemon.act(json!({"kind": "describe", "build": 1, "details": typed}));
    daemon.act(json!({"kind": "note", "build": 1, "part": "left", "text": "sent to CT"}));
    let decide = |part, decision, by: Option<&str>| {
        let action = json!({"kind": "decide", "build": 1, "part": part, "decision": decision,
                            "by": by, "text": "after CT"});
        daemon.post("/api/v1/actions", &action)
    };
    decide("left", "examine", Some("QA")).expect_ok();
    decide("left", "accept", Some("QA")).expect_ok();
    decide("left", "reject", None).expect_error(400, "`by`");
    decide("left", "scrap", Some("QA")).expect_error(422, "examine");
    decide("middle", "reject", Some("QA")).expect_error(404, "middle");
    for (action, status, words) in [
        (
            json!({"kind": "describe", "details": {"serials": {"x": "1"}}}),
            400,
            "\"x\"",
        ),
        (
            json!({"kind": "describe", "details": {"order": "9".repeat(101)}}),
            400,
            "100",
        ),
        (
            json!({"kind": "note", "build": 7, "text": "?"}),
            404,
            "no build 7",
        ),
        (
            json!({"kind": "acknowledge", "build": 1}),
            409,
            "current build",
        ),
    ] {
        daemon
            .post("/api/v1/actions", &action)
            .expect_error(status, words);
    }
    let decisions = daemon.list("decisions?build=1");
    assert_eq!(
        (decisions.len(), &decisions[0]["decision"]),
        (1, &json!("accept"))
    );
    assert!(daemon.list("decisions").is_empty());
    daemon.terminate();

    let line = "report --data data --build 1".split(' ');
    let report = ebmon(rig.folder.path(), line).expect_status(0).stdout;
    expect_words(
        &report,
        &[
            "Machine A1 no. 2 Operator night shift Material Ti-6Al-4V Powder lot &lt;P-77&gt; Order –",
            "left Serial SN-1 ✕ NO-GO Accept QA,",
            "right Serial SN-2 ✓ GO Accept Examine further Reject",
            "left was accepted by QA, though its verdict is no-go.",
            "Note (left) sent to CT",
            "Decide (left, examine) after CT",
        ],
    );
}

#[test]
fn a_serial_number_of_no_part_is_refused_with_its_line() {
    let rig = Rig::new(2);
    rig.configure("[details.serials]\nlefft = 'SN-1'");
    let check = ebmon(rig.folder.path(), ["check", "--config", "build.toml"]);
    check.expect_error(&["line 8", "details.serials", "lefft"]);
}

#[test]
fn only_a_simulated_build_says_so_and_prints_the_simulators_settings() {
    let rig = Rig::new(2);
    let run = |line: &str| ebmon(rig.folder.path(), line.split(' '));
    std::fs::write(rig.path("real.bin"), rig.logger().good_scan()).unwrap();
    run("simulate --config build.toml --out simulated.bin").expect_status(0);
    for (capture, is_simulated) in [("real.bin", false), ("simulated.bin", true)] {
        run(&format!("replay {capture} --config build.toml --data data"));
        let report = run("report --data data").expect_status(0).stdout;
        assert_eq!(words(&report).starts_with("SIMULATED."), is_simulated);
        assert_eq!(report.contains("<code>simulate</code>"), is_simulated);
    }
}

#[test]
fn a_caption_tells_a_layers_regions_from_the_whole_track() {
    let rig = Rig::new(3);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(
        &[1.0, 2.0, 1.0]
            .map(|side_mm| logger.holed_scan(side_mm))
            .concat(),
    );
    daemon.wait_for_layer(3);
    let area_mm2 = |layer: &Value| layer["missing_mm2"].as_f64().unwrap();
    let areas_mm2 = Vec::from_iter(daemon.layers().iter().map(area_mm2));
    let caption = format!(
        "Layer 2: {:.2} mm² missing at (4.00, 8.00) mm. Over layers 1–3: 0.15 mm deep, {:.3} mm³",
        areas_mm2[1],
        areas_mm2.iter().sum::<f64>() * 0.05
    );
    expect_words(&report(&daemon, ""), &[&caption]);
}

#[test]
fn the_map_names_each_part_where_it_lies() {
    let rig = Rig::new(2);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(&[logger.good_scan(), logger.good_scan()].concat());
    daemon.wait_for_layer(2);
    let report = report(&daemon, "");
    let x_of = |name| -> f64 {
        let (before, _) = report.split_once(&format!(">{name}</text>")).unwrap();
        let (_, after) = before.rsplit_once(" x=\"").unwrap();
        after.split('"').next().unwrap().parse().unwrap()
    };
    // The 16 mm field is 236 units wide, in the middle of 296. The parts' middles are at 4 and 12 mm.
    assert_eq!([x_of("left"), x_of("right")], [89.0, 207.0]);
}

#[test]
fn a_parts_report_has_its_own_layers_findings_and_unknown_layers() {
    let plate = Plate::new("").replay_through(LAYERS);
    let of = |command: &str, part: &str| plate.ebmon(&format!("{command} --part {part}"));
    let sound = of("report", "sound").expect_status(0).stdout;
    expect_words(
        &sound,
        &[
            "Part report sound",
            "✓ GO Of its 8 layers: 8 go.",
            "every layer of the design was seen",
            "Findings None",
        ],
    );
    assert!(!words(&sound).contains("wing") && !sound.contains("NO-GO"));

    let flawed = of("report", FLAWED_PART).expect_status(0).stdout;
    expect_words(
        &flawed,
        &[
            "✕ NO-GO Of its 10 layers: 6 go, 3 no-go, 1 unknown",
            "1 finding followed",
            "Over layers 3–5",
        ],
    );
    assert!(!flawed.contains("<i>\"wing") && !flawed.contains("in the powder"));
    let layers = rows(&of("export layers.csv", FLAWED_PART).stdout);
    let verdicts = Vec::from_iter(layers.iter().map(|row| row["verdict"].as_str()));
    assert_eq!(
        verdicts.join(" "),
        "go go no-go no-go no-go go go go unknown go"
    );
    of("report", "Sound").expect_error(&["no part \"Sound\"", "\"sound\""]);
}
