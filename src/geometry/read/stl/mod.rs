//! STL files. Normals are ignored: the order of the corners says which side is out.

mod ascii;
pub mod binary;

use std::io::Read;

use anyhow::{Context, Result, ensure};

use crate::geometry::Unit;
use crate::geometry::builder::ModelBuilder;
use crate::geometry::mesh::Mesh;
use crate::geometry::repair::RepairKind;
use crate::text;

/// STL is the last format to be tried, so a file that fails it is in none of them.
const NOT_A_MODEL: &str = "it is not an STL, 3MF or Common Layer Interface file";

struct Stl {
    mesh: Mesh,
    /// A sign that the end is lost. It is harmless if the mesh is whole all the same.
    short_end: Option<String>,
}

pub fn read_ascii(file: impl Read, model: &mut ModelBuilder) -> Result<()> {
    add(ascii::parse(text::stream(file)?)?, model)
}

pub fn read_binary(
    file: impl Read,
    head: &[u8],
    size: u64,
    model: &mut ModelBuilder,
) -> Result<()> {
    add(binary::parse(file, head, size)?, model)
}

fn add(stl: Stl, model: &mut ModelBuilder) -> Result<()> {
    ensure!(!stl.mesh.triangles.is_empty(), "it holds no triangles");
    model.lacks_unit = true;
    let mesh = stl.mesh.transformed(model.placement.transform(Unit::Mm))?;
    let added = model.add_mesh(mesh, false);
    let Some(short_end) = stl.short_end else {
        return added;
    };
    let is_whole = |()| {
        let lost = [RepairKind::Hole, RepairKind::LooseFace];
        let is_lacking = lost.into_iter().any(|kind| model.repairs.has(kind));
        ensure!(!is_lacking, "the mesh has holes");
        Ok(())
    };
    (added.and_then(is_whole)).with_context(|| format!("it seems cut short, as {short_end}"))
}

#[cfg(test)]
mod tests {
    use crate::geometry::shapes::*;

    #[track_caller]
    fn assert_is_the_cube(file: impl AsRef<[u8]>) {
        let model = read(file).unwrap();
        assert_areas(&model.part, &[(1.0, 6.25)]);
        assert_eq!(
            (model.part.triangles().count(), model.repairs.len()),
            (12, 0)
        );
    }

    #[test]
    fn text_is_read_however_it_is_written() {
        let text = ascii_stl(&cube(0.0, 2.5));
        let forms = [
            text.to_uppercase().replace('\n', "\r\n"),
            text.replace('\n', "\r"),
            text.replace('\n', " "),
            text.replace(' ', "\t \t"),
            text.replace('.', ","),
            text.replace("part", "vertex 3 facet 月\0"),
            text.replace("normal 0 0 0", "normal NaN -1.#IND 1e-320"),
            text.replace(" normal 0 0 0", ""),
            text.replace("endsolid part\n", ""),
            text.replace("endfacet\n", "endfacet\nendsolid a\n\nsolid b\n"),
            text.replace("endloop", "end loop"),
            format!("\u{feff}{text}\0\0"),
        ];
        forms.iter().for_each(assert_is_the_cube);
        let wide = text.encode_utf16().flat_map(u16::to_be_bytes);
        assert_is_the_cube(wide.collect::<Vec<_>>());
    }

    #[test]
    fn a_wrong_count_or_a_trailer_does_not_matter() {
        let bytes = binary_stl(&cube(0.0, 2.5));
        for count in [0, 5, 12, 66, u32::MAX] {
            assert_is_the_cube([&bytes[..80], &count.to_le_bytes(), &bytes[84..]].concat());
        }
        for trailer in [&b"\r\n"[..], &[0; 100], &[b'x'; 50], &[0xff; 150]] {
            assert_is_the_cube([&bytes, trailer].concat());
        }
    }

    #[test]
    fn a_file_that_was_cut_short_is_not_patched() {
        let bytes = binary_stl(&cube(0.0, 2.5));
        assert_refused(
            &bytes[..bytes.len() - 20],
            "counts 12 triangles and it holds 11",
        );
        let text = ascii_stl(&cube(0.0, 2.5));
        assert_refused(&text[..text.rfind("facet normal").unwrap()], "cut short");
        assert_refused(&text[..text.rfind("vertex").unwrap()], "middle of a facet");
    }

    #[test]
    fn errors_say_what_is_wrong_and_where() {
        let text = ascii_stl(&cube(0.0, 2.5));
        assert_refused(
            text.replacen("2.50", "nan", 1),
            "line 5: expected a coordinate",
        );
        assert_refused(
            text.replacen("2.50", "2 500", 1),
            "line 5: expected `vertex`",
        );
        assert_refused(text.replace("2.50", "\u{2212}2.5"), "expected a coordinate");
        assert_refused(text.replace("2.50", "1e30"), "past the limit");
        assert_refused(binary_stl(&cube(0.0, f32::NAN)), "triangle 1");
        assert_refused(binary_stl(&[]), "no triangles");
        assert_refused("", "empty");
        assert_refused("v 0 0 0\nv 1 0 0\nf 1 2 3\n", "not an STL");
        let as_text = String::from_utf8_lossy(&binary_stl(&cube(0.0, 1.0))).into_owned();
        assert_refused(as_text, "saved as text");
    }
}
