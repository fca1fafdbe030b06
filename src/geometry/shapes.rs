//! Solids, and the files that hold them, for tests.

use std::f32::consts::{PI, TAU};
use std::io::{Cursor, Write};

use anyhow::Result;
use glam::Vec3;

use super::builder::ModelBuilder;
use super::outline::{enclosed_area_mm2, section_edges};
use super::{Body, Model, Placement};

pub type Soup = Vec<[Vec3; 3]>;

/// Two triangles each for the bottom, top, front, back, left and right, in that order.
pub fn cuboid(min: [f32; 3], max: [f32; 3]) -> Soup {
    // Bit n of a corner's number picks the maximum on axis n.
    let corner =
        |bits: u8| Vec3::from([0, 1, 2].map(|n| [min, max][usize::from(bits >> n & 1)][n]));
    let faces = [0x0231_u16, 0x4576, 0x0154, 0x2673, 0x0462, 0x1375];
    let quad = |face: u16| [12, 8, 4, 0].map(|shift| corner((face >> shift & 7) as u8));
    faces.into_iter().map(quad).flat_map(halves).collect()
}

pub fn cube(min: f32, max: f32) -> Soup {
    cuboid([min; 3], [max; 3])
}

/// From the bottom up. With two bands, it is an octahedron.
pub fn ball(centre: [f32; 3], radius: f32, bands: usize) -> Soup {
    let point = |band: usize, sector: usize| {
        let (out, down) = (PI * band as f32 / bands as f32).sin_cos();
        let out = if band == bands { 0.0 } else { out };
        let (y, x) = (TAU * (sector % (2 * bands)) as f32 / (2 * bands) as f32).sin_cos();
        Vec3::from(centre) + Vec3::new(x * out, y * out, -down) * radius
    };
    (0..bands)
        .flat_map(|band| (0..2 * bands).map(move |sector| (band, sector)))
        .map(|(b, s)| [(b, s), (b, s + 1), (b + 1, s + 1), (b + 1, s)].map(|(b, s)| point(b, s)))
        .flat_map(halves)
        .filter(|[a, b, c]| a != b && b != c)
        .collect()
}

fn halves([a, b, c, d]: [Vec3; 4]) -> [[Vec3; 3]; 2] {
    [[a, b, c], [a, c, d]]
}

pub fn inverted(soup: Soup) -> Soup {
    soup.into_iter().map(|[a, b, c]| [a, c, b]).collect()
}

pub fn binary_stl(soup: &[[Vec3; 3]]) -> Vec<u8> {
    let mut bytes = format!("{:80}", "solid, but binary").into_bytes();
    bytes.extend((soup.len() as u32).to_le_bytes());
    for triangle in soup {
        let vectors = [Vec3::ZERO].into_iter().chain(*triangle);
        bytes.extend(
            vectors
                .flat_map(|v| v.to_array())
                .flat_map(f32::to_le_bytes),
        );
        bytes.extend([0x1f, 0x80]);
    }
    bytes
}

pub fn ascii_stl(soup: &[[Vec3; 3]]) -> String {
    let facet = |triangle: &[Vec3; 3]| {
        let vertices = triangle.map(|v| format!("vertex {:.2} {:.2} {:e}\n", v.x, v.y, v.z));
        let vertices = vertices.concat();
        format!("facet normal 0 0 0\nouter loop\n{vertices}endloop\nendfacet\n")
    };
    let facets: String = soup.iter().map(facet).collect();
    format!("solid part\n{facets}endsolid part\n")
}

/// A 3MF `<mesh>` whose triangles share no vertices.
pub fn mesh_xml(soup: &[[Vec3; 3]]) -> String {
    let vertex = |v: &Vec3| format!("<vertex x='{}' y='{}' z='{}'/>", v.x, v.y, v.z);
    let triangle = |n| format!("<triangle v1='{n}' v2='{}' v3='{}'/>", n + 1, n + 2);
    let vertices: String = soup.as_flattened().iter().map(vertex).collect();
    let triangles: String = (0..3 * soup.len()).step_by(3).map(triangle).collect();
    format!("<mesh><vertices>{vertices}</vertices><triangles>{triangles}</triangles></mesh>")
}

pub fn zipped(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in entries {
        let options = zip::write::SimpleFileOptions::default();
        zip.start_file(*name, options).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub fn read(file: impl AsRef<[u8]>) -> Result<Model> {
    Model::parse(
        Cursor::new(file),
        ModelBuilder::new(&Placement::default(), false),
    )
}

#[track_caller]
pub fn assert_refused(file: impl AsRef<[u8]>, words: &str) {
    let error = format!("{:#}", read(file).map(|_| "it was read").unwrap_err());
    assert!(error.contains(words), "{error}");
}

pub fn area_mm2(body: &Body, z_mm: f64) -> f64 {
    enclosed_area_mm2(section_edges(&body.section(z_mm)))
}

/// Checks the area at each `(z_mm, area_mm2)` to a part in a thousand.
#[track_caller]
pub fn assert_areas(body: &Body, expected: &[(f64, f64)]) {
    for &(z_mm, expected_mm2) in expected {
        let found_mm2 = area_mm2(body, z_mm);
        assert!(
            (found_mm2 - expected_mm2).abs() <= 1e-3 * expected_mm2 + 1e-6,
            "{found_mm2} mm² at {z_mm} mm, not {expected_mm2}"
        );
    }
}
