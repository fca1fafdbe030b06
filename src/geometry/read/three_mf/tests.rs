//! Packages with each feature of the format.

use std::f64::consts::PI;

use crate::geometry::shapes::*;

const ITEM: &str = "<item objectid='1'/>";

pub fn document(attributes: &str, objects: &str, items: &str) -> String {
    format!("<model {attributes}><resources>{objects}</resources><build>{items}</build></model>")
}

pub fn package(document: impl AsRef<[u8]>) -> Vec<u8> {
    zipped(&[("3D/3dmodel.model", document.as_ref())])
}

pub fn object(attributes: &str, soup: &[[glam::Vec3; 3]]) -> String {
    format!("<object {attributes}>{}</object>", mesh_xml(soup))
}

/// Object 1: a beam of radius 1 from the origin to `end`.
pub fn beam(end: [f64; 3], of_lattice: &str, of_beam: &str, more: &str) -> String {
    let [x, y, z] = end;
    format!(
        "<object id='1'><mesh><vertices><vertex x='0' y='0' z='0'/><vertex x='{x}' y='{y}' z='{z}'/>\
         </vertices><b:beamlattice radius='1' {of_lattice}><b:beams><b:beam v1='0' v2='1' {of_beam}/>\
         </b:beams>{more}</b:beamlattice></mesh></object>"
    )
}

#[track_caller]
fn check(objects: &str, items: &str, areas: &[(f64, f64)]) {
    let model = read(package(document("", objects, items))).unwrap();
    assert_areas(&model.part, areas);
}

#[test]
fn components_are_placed_through_every_level_and_file() {
    let child = document("", &object("id='1'", &cube(0.0, 1.0)), "");
    let objects = "<object id='1'><components>
        <component objectid='1' p:path='/3D/a%20b.model' transform='-2 0 0 0 1 0 0 0 1 0 0 0'/>
        <component objectid='1' p:path='/3D/a%20b.model' transform='1 0 0 0 1 0 0 0 1 -0.5 0 0'/>
        </components></object>";
    let items = "<item objectid='1' transform='1 0 0 0 1 0 0 0 1 0 0 3'/>";
    let root = document("unit='centimeter'", objects, items);
    let relationships = "<Relationships><Relationship Type='x/3dmodel' Target='/Root.model'/>\
                         </Relationships>";
    let model = read(zipped(&[
        ("_rels/.rels", relationships.as_bytes()),
        ("root.model", root.as_bytes()),
        ("3D/A B.model", child.as_bytes()),
    ]))
    .unwrap();
    assert_areas(&model.part, &[(29.0, 0.0), (35.0, 250.0)]);
    assert_eq!(model.repairs, []);
}

#[test]
fn supports_are_kept_apart_and_may_be_open() {
    let objects = [
        object("id='1'", &cube(0.0, 2.0)),
        object("id='2' type='support'", &cube(0.0, 5.0)[4..6]),
        object("id='3' type='solidsupport'", &cube(10.0, 13.0)),
    ];
    let items = "<item objectid='1'/><item objectid='2'/><item objectid='3'/>";
    let model = read(package(document("", &objects.concat(), items))).unwrap();
    assert_areas(&model.part, &[(1.0, 4.0), (11.0, 0.0)]);
    assert_areas(&model.supports, &[(1.0, 5.6 * 0.6), (11.0, 9.0)]);
}

#[test]
fn beams_have_the_sections_of_cylinders_and_cones() {
    let butt = |end, of_beam| beam(end, "cap='butt'", of_beam, "");
    let upright = [(-0.1, 0.0), (0.0, 0.0), (2.0, PI), (4.0, PI), (4.1, 0.0)];
    check(&butt([0.0, 0.0, 4.0], ""), ITEM, &upright);
    check(&butt([0.0, 0.0, 4.0], "r1='3'"), ITEM, &[(2.0, 9.0 * PI)]);
    check(
        &butt([0.0, 0.0, 4.0], "r1='3' r2='1'"),
        ITEM,
        &[(2.0, 4.0 * PI)],
    );
    check(&butt([8.0, 0.0, 6.0], ""), ITEM, &[(3.0, PI / 0.6)]);
    check(&butt([3.0, 4.0, 0.0], ""), ITEM, &[(0.0, 10.0), (0.6, 8.0)]);
}

#[test]
fn caps_and_balls_round_off_the_ends() {
    let cone = |of_lattice, more| beam([0.0, 0.0, 1.0], of_lattice, "r1='2' r2='0'", more);
    check(&cone("", ""), ITEM, &[(-1.0, 3.0 * PI), (1.0, 3.0 * PI)]);
    check(
        &cone("cap='hemisphere'", ""),
        ITEM,
        &[(-1.0, 3.0 * PI), (0.5, PI)],
    );
    let all = "cap='butt' c:ballmode='all' c:ballradius='2'";
    check(&cone(all, ""), ITEM, &[(-1.0, 3.0 * PI), (2.0, 3.0 * PI)]);
    let ball = "<c:balls><c:ball vindex='1' r='3'/></c:balls>";
    check(
        &cone(&all.replace("all'", "mixed'"), ball),
        ITEM,
        &[(2.0, 8.0 * PI)],
    );
    let level = beam([5.0, 0.0, 0.0], "cap='hemisphere'", "cap2='butt'", "");
    check(&level, ITEM, &[(0.0, 10.0 + PI / 2.0)]);
}

#[test]
fn a_lattice_is_stretched_and_mirrored_with_its_object() {
    let item = "<item objectid='1' transform='-2 0 0 0 3 0 0 0 5 0 0 0'/>";
    let areas = [(-3.0, 6.0 * 0.64 * PI), (10.0, 6.0 * PI)];
    check(&beam([0.0, 0.0, 4.0], "", "", ""), item, &areas);
}

#[test]
fn a_clipping_mesh_trims_the_beams_and_is_not_built() {
    for (mode, within, beyond) in [("inside", 0.25, 0.0), ("outside", 0.75, 1.0)] {
        let clipping = format!("clippingmode='{mode}' clippingmesh='2'");
        let objects = object("id='2'", &cube(0.0, 2.0)) + &beam([0.0, 0.0, 4.0], &clipping, "", "");
        check(&objects, ITEM, &[(1.0, within * PI), (3.0, beyond * PI)]);
    }
}

/// A slice of squares, each from `low` to `high` on both axes; with `low` the higher, it runs clockwise.
fn slice(top: f64, squares: &[[f64; 2]]) -> String {
    let (mut vertices, mut polygons) = (String::new(), String::new());
    for (first, &[a, b]) in (0..).step_by(4).zip(squares) {
        let (low, high) = (a.min(b), a.max(b));
        for [x, y] in [[a, low], [b, low], [b, high], [a, high]] {
            vertices += &format!("<s:vertex x='{x}' y='{y}'/>");
        }
        let segments = [1, 2, 3, 0].map(|at| format!("<s:segment v2='{}'/>", first + at));
        polygons += &format!(
            "<s:polygon startv='{first}'>{}</s:polygon>",
            segments.concat()
        );
    }
    format!("<s:slice ztop='{top}'><s:vertices>{vertices}</s:vertices>{polygons}</s:slice>")
}

#[test]
fn slices_stand_in_place_of_the_mesh() {
    let stack = |id, bottom, slices| {
        format!("<s:slicestack id='{id}' zbottom='{bottom}'>{slices}</s:slicestack>")
    };
    let lower = stack(
        1,
        1,
        slice(2.0, &[[0.0, 4.0], [3.0, 1.0]]) + &slice(3.0, &[]),
    );
    let upper = stack(2, 0, slice(4.0, &[[0.0, 2.0], [1.0, 3.0]]));
    let pieces =
        [1, 2].map(|id| format!("<s:sliceref slicestackid='{id}' slicepath='/2D/s.model'/>"));
    let file = |kind: &str, transform: &str| {
        let sliced = object(
            &format!("id='1' s:slicestackid='5' type='{kind}'"),
            &cube(0.0, 9.0),
        );
        let item = format!("<item objectid='1' transform='{transform}'/>");
        let needs = "xmlns:s='x/slice/2015/07' requiredextensions='s'";
        let root = document(needs, &(stack(5, 0, pieces.concat()) + &sliced), &item);
        let slices = document("", &(lower.clone() + &upper), "");
        zipped(&[
            ("3D/3dmodel.model", root.as_bytes()),
            ("2D/s.model", slices.as_bytes()),
        ])
    };
    let mirrored = "-2 0 0 0 1 0 0 0 1 0 0 10";
    let areas = [
        (10.5, 0.0),
        (11.5, 24.0),
        (12.5, 0.0),
        (13.5, 14.0),
        (14.5, 0.0),
    ];
    assert_areas(&read(file("model", mirrored)).unwrap().part, &areas);
    assert_areas(
        &read(file("solidsupport", mirrored)).unwrap().supports,
        &areas,
    );
    let walls = read(file("support", "")).unwrap().supports;
    assert_areas(&walls, &[(1.5, (16.0 + 8.0) * 0.6)]);
    assert_refused(
        file("model", "1 0 0 0 0 1 0 -1 0 0 0 0"),
        "tilts its slices",
    );
}

/// A part, a negative volume that juts out of it, and a modifier round both.
fn volumes() -> [Soup; 3] {
    let negative = cuboid([3.0, 3.0, 1.0], [6.0, 6.0, 2.0]);
    [cube(0.0, 4.0), negative, cube(-1.0, 9.0)]
}

/// Object 1 has the volumes. Object 9 lies in the notch, and is not cut by it.
fn check_volumes(objects: &str, settings_path: &str, settings: &str) {
    let objects = objects.to_owned() + &object("id='9'", &cuboid([3.5, 3.5, 0.0], [4.0; 3]));
    let items = "<item objectid='9'/><item objectid='1'/>
        <item objectid='1' transform='1 0 0 0 1 0 0 0 1 20 0 0' printable='0'/>";
    let (root, settings) = (
        document("", &objects, items),
        format!("<config><object id='1'>{settings}</object></config>"),
    );
    let file = zipped(&[
        ("3D/3dmodel.model", root.as_bytes()),
        (settings_path, settings.as_bytes()),
    ]);
    assert_areas(
        &read(file).unwrap().part,
        &[(0.5, 16.0), (1.5, 15.25), (5.0, 0.0)],
    );
}

#[test]
fn prusaslicers_negative_volumes_are_cut_out_and_its_modifiers_are_not_built() {
    let volume = |first: u32, last: u32, key: &str, value: &str| {
        format!(
            "<volume firstid='{first}' lastid='{last}'><metadata key='{key}' value='{value}'/></volume>"
        )
    };
    let no_area = "<triangles><triangle v1='0' v2='0' v3='1'/>";
    let objects = object("id='1'", &volumes().concat()).replace("<triangles>", no_area);
    for (key, value) in [("volume_type", "SupportBlocker"), ("modifier", "1")] {
        let settings = volume(0, 12, "volume_type", "ModelPart")
            + &volume(13, 24, "volume_type", "NegativeVolume")
            + &volume(25, 36, key, value);
        check_volumes(&objects, "Metadata/Slic3r_PE_model.config", &settings);
    }
}

#[test]
fn so_are_bambu_studios_and_curas() {
    let [part, negative, modifier] = volumes();
    let setting =
        "<metadatagroup><metadata name='cura:infill_mesh'>True</metadata></metadatagroup><mesh>";
    let objects = [
        object("id='2'", &part),
        object("id='3' type='other'", &negative),
        object("id='4'", &modifier),
        object("id='5'", &modifier).replace("<mesh>", setting),
        "<object id='1'><components>".into(),
        [2, 3, 4, 2, 5]
            .map(|id| format!("<component objectid='{id}'/>"))
            .concat(),
        "</components></object>".into(),
    ];
    let parts = [
        (2, "normal_part"),
        (3, "negative_part"),
        (4, "modifier_part"),
        (2, "support_enforcer"),
    ];
    let settings = parts.map(|(id, kind)| format!("<part id='{id}' subtype='{kind}'/>"));
    check_volumes(
        &objects.concat(),
        "Metadata/model_settings.config",
        &settings.concat(),
    );
}

#[test]
fn errors_say_what_is_wrong_and_where() {
    let whole = document("", &object("id='1'", &cube(0.0, 1.0)), ITEM);
    let changed = |from, to| package(whole.replacen(from, to, 1));
    assert_refused(changed("v3='2'", "v3='99'"), "uses vertex 99, of 36");
    assert_refused(changed("x='1'", "x='1,5'"), "`x` is \"1,5\", not a number");
    assert_refused(changed("objectid='1'", "objectid='7'"), "object 7 of");
    assert_refused(changed("<model", "<model unit='cubit'"), "cubit");
    let needy = "<model xmlns:v='x/volumetric/1' requiredextensions='v'";
    assert_refused(changed("<model", needy), "x/volumetric/1");
    assert_refused(changed("</model>", ""), "cut short");
    assert_refused(&package(&whole)[..200], "cut short");
    assert_refused(
        changed("<item", "<item printable='0'"),
        "none of its items is printable",
    );
    assert_refused(
        zipped(&[("_rels/.rels", b""), ("word/document.xml", b"")]),
        "lacks 3d/3dmodel.model",
    );
    let stub = beam([0.0, 0.0, 1.0], "minlength='2'", "", "");
    assert_refused(package(document("", &stub, ITEM)), "nothing to build");
}

#[test]
fn what_would_expand_without_end_is_refused() {
    let holder = |id: u32, held: u32, copies| {
        let components = format!("<component objectid='{held}'/>").repeat(copies);
        format!("<object id='{id}'><components>{components}</components></object>")
    };
    let nest = |levels: u32, copies| {
        let holders: String = (1..levels).map(|id| holder(id, id + 1, copies)).collect();
        let leaf = object(&format!("id='{levels}'"), &cube(0.0, 1.0));
        package(document("", &(holders + &leaf), ITEM))
    };
    assert!(read(nest(60, 1)).is_ok());
    assert_refused(nest(70, 1), "nest deeper");
    assert_refused(nest(40, 10), "triangles or more; the limit");
    assert_refused(
        package(document("", &holder(1, 1, 2), ITEM)),
        "contains itself",
    );
    assert_refused(package(vec![b' '; 33 << 20]), "unpack to");
}
