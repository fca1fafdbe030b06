//! Third-party build files, against answers from other programs.

use std::path::Path;

use serde_json::{Map, Value};

use crate::support::{Finished, ebmon, shared_data};

fn slice(model: &Path, args: &str) -> Finished {
    let folder = tempfile::tempdir().unwrap();
    let start = ["slice", model.to_str().unwrap(), "--json"];
    ebmon(folder.path(), start.into_iter().chain(args.split(' ')))
}

fn answers(folder: &str) -> Map<String, Value> {
    let text = std::fs::read(shared_data(folder).join("expected.json")).unwrap();
    serde_json::from_slice(&text).unwrap()
}

#[test]
#[ignore = "needs ../shared"]
fn meshes_agree_with_manifold_and_shapely() {
    for (name, cases) in answers("meshes") {
        for case in cases.as_array().unwrap() {
            let list = |key: &str| case[key].to_string().replace(['[', ']'], "");
            let (fov, size, z) = (list("fov"), list("size").replace(',', "x"), &case["z"]);
            let args = format!("--fov {fov} --size {size} --z {z} --out a.png");
            let found = super::solid_px(slice(&shared_data("meshes").join(&name), &args))[0];
            let expected = case["solid_px"].as_u64().unwrap();
            assert!(found.abs_diff(expected) <= 20, "{name}: {found} for {case}");
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_other_meshes_slice_or_say_why_not() {
    let slice = |name: &str| {
        let view = "--fov -200,-200,200,200 --size 2000x2000 --layer-mm 1";
        slice(&shared_data("meshes").join(name), view)
    };
    for name in [
        "3mf-samples/MUSTPASS_Chapter4.1_ExplicitSupport.3mf",
        "3mf-samples/cube_gears_prod_req.3mf",
        "3mf-samples/pyramid.3mf",
        "3mf-samples/spinal_implant.3mf",
        "oasis/AMcoin.stl",
        "trimesh/featuretype.3MF",
        "trimesh/teapot.stl",
    ] {
        let counts = super::solid_px(slice(name));
        assert!(counts.iter().sum::<u64>() > 1000, "{name}: {counts:?}");
    }
    slice("trimesh/stl_empty_bin.stl").expect_error(&["no triangles"]);
    slice("stl-models/multiWordName.bin.stl").expect_error(&["saved as text"]);
}

#[test]
#[ignore = "needs ../shared"]
fn slice_files_have_their_areas() {
    for (name, answer) in answers("cli") {
        let z = &answer["layer_top_mm"];
        let args = format!("--fov -80,-100,60,120 --size 4001x6007 --z {z} --out a.png");
        let solid_px = super::solid_px(slice(&shared_data("cli").join(&name), &args))[0];
        let found_mm2 = solid_px as f64 * (140.0 / 4001.0) * (220.0 / 6007.0);
        let expected_mm2 = answer["closed_area_mm2"].as_f64().unwrap();
        let error_mm2 = (found_mm2 - expected_mm2).abs();
        assert!(error_mm2 <= 0.005 * expected_mm2, "{name}: {found_mm2}");
    }
}
