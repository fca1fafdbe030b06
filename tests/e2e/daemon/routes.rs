//! Pages of layers, the summary, errors and the OpenAPI document.

use serde_json::{Value, json};

use super::{Rig, column};

#[test]
fn layers_come_in_pages_and_the_summary_has_a_column_for_each_figure() {
    let rig = Rig::new(10);
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    let scans = [0.0, 0.0, 2.0, 0.0].map(|hole_mm| logger.holed_scan(hole_mm));
    port.send(&[&scans[0][..], &scans[2], &scans[3]].concat());
    daemon.wait_for_layer(4);
    let page = daemon.list("layers?from=2&limit=2");
    assert_eq!(column(&page, "layer"), json!([2, 3]));
    assert_eq!(daemon.list("layers?limit=99999999999").len(), 4);
    daemon.image(2, "raw").expect_error(404, "no frame");

    let (layers, summary) = (daemon.layers(), daemon.json("/api/v1/summary"));
    for figure in ["layer", "verdict", "missing_mm2", "coverage"] {
        assert_eq!(summary[figure], column(&layers, figure));
    }
    let largest = &layers[2]["findings"][0]["area_mm2"];
    assert_eq!(&summary["largest_missing_mm2"][2], largest);
    assert_eq!(summary["porosity_percent"][1], Value::Null);
    assert_eq!(summary["last_event"], 4);
    assert_eq!(daemon.json("/api/v1/summary?after=3")["layer"], json!([4]));
}

#[test]
fn every_error_is_json_that_names_its_cause() {
    let rig = Rig::new(10);
    let daemon = rig.run();
    for (path, status, words) in [
        ("/api/v1/layers/1", 404, "layer 1"),
        ("/api/v1/layers/1/raw.png", 404, "layer 1"),
        ("/api/v1/layers/1/other.png", 404, "no route"),
        ("/api/v1/layers/first", 400, "first"),
        ("/api/v1/layers?limit=-1", 400, "limit"),
        ("/api/v1/layers?build=2", 404, "no build 2"),
        ("/api/v1/builds/0", 404, "no build 0"),
    ] {
        daemon.get(path).expect_error(status, words);
    }
    let wrong = daemon.request("DELETE", "/api/v1/layers", "");
    wrong.expect_error(405, "DELETE");
}

#[test]
fn the_openapi_document_has_the_manuals_routes_and_no_dangling_reference() {
    let rig = Rig::new(10);
    let document = rig.run().json("/api/v1/openapi.json");
    let manual = include_str!("../../../docs/http-api.md");
    let routes = manual.split("`GET /").skip(1);
    for route in routes.map(|rest| rest.split(['`', '?']).next().unwrap()) {
        let route = route.replace(
            "{raw,processed,binary,reference,surface,deviation,height}",
            "surface",
        );
        assert!(
            document["paths"][format!("/{route}")].is_object(),
            "/{route}"
        );
    }
    for rest in document.to_string().split("\"$ref\":\"#").skip(1) {
        let target = rest.split('"').next().unwrap();
        assert!(document.pointer(target).is_some(), "{target}");
    }
}
