//! Archives. A ZIP file is a 3MF package, or else holds a model, as an ILT file does.

use std::io::{Cursor, Read, Seek};

use anyhow::{Context, Result, bail};

use super::three_mf::{self, Package};
use super::unpacked;
use crate::geometry::builder::ModelBuilder;

const MODEL_ENDINGS: [&str; 3] = [".stl", ".3mf", ".cli"];
/// The message for an archive of many models names no more.
const LISTED_MODELS: usize = 5;

pub fn is_zip(head: &[u8]) -> bool {
    matches!(head, [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..])
}

/// Several models are not read as one: they may be variants, or a part and its supports.
pub fn read_zip(file: impl Read + Seek, model: &mut ModelBuilder) -> Result<()> {
    let mut package = Package::open(file)?;
    let mut paths = Vec::from_iter(
        package
            .paths()
            .filter(|path| is_model(path))
            .map(String::from),
    );
    paths.sort();
    let path = match &paths[..] {
        _ if package.is_3mf()? => return three_mf::read(package, model),
        [path] => path,
        [] => bail!(
            "it is a ZIP archive with no STL, 3MF or Common Layer Interface file in it; if it \
             holds bitmaps, unpack them into a folder"
        ),
        _ => bail!(
            "it is a ZIP or ILT archive of {} models ({}{}); unpack it, and give each that is \
             built as a part or a support",
            paths.len(),
            paths[..paths.len().min(LISTED_MODELS)]
                .join(", ")
                .escape_debug(),
            if paths.len() > LISTED_MODELS {
                ", ..."
            } else {
                ""
            }
        ),
    };
    tracing::info!("reading {} from an archive", path.escape_debug());
    let mut read = || match package.bytes(path)? {
        bytes if is_zip(&bytes) => three_mf::read(Package::open(Cursor::new(bytes))?, model),
        bytes => unpacked::read(Cursor::new(bytes), model),
    };
    read().with_context(|| format!("{} in the archive", path.escape_debug()))
}

/// macOS adds a hidden twin of each file.
fn is_model(path: &str) -> bool {
    let is_hidden = path.starts_with("__macosx/") || path.contains("/.");
    !is_hidden && MODEL_ENDINGS.iter().any(|ending| path.ends_with(ending))
}

#[cfg(test)]
mod tests {
    use crate::geometry::read::{cli, three_mf::tests as three_mf};
    use crate::geometry::shapes::*;

    #[test]
    fn an_archives_one_model_is_read() {
        let stl = binary_stl(&cube(0.0, 2.0));
        let object = three_mf::object("id='1'", &cube(0.0, 3.0));
        let package = three_mf::package(three_mf::document("", &object, "<item objectid='1'/>"));
        for (name, file, area_mm2) in [
            ("job/Cube.STL", &stl[..], 4.0),
            ("cube.3mf", &package, 9.0),
            (
                "modelsection_001_s1_vk.cli",
                cli::tests::TEXT.as_bytes(),
                84.0,
            ),
        ] {
            let twin = format!("__MACOSX/._{name}");
            let archive = zipped(&[("notes.txt", b""), (name, file), (&twin, b"")]);
            assert_areas(&read(archive).unwrap().part, &[(1.05, area_mm2)]);
        }
    }

    #[test]
    fn any_other_archive_is_named_as_one() {
        let stl = binary_stl(&cube(0.0, 2.0));
        let two = zipped(&[("b.stl", &stl), ("a.stl", &stl)]);
        assert_refused(two, "archive of 2 models (a.stl, b.stl)");
        assert_refused(zipped(&[]), "ZIP archive with no STL");
        assert_refused(
            zipped(&[("a.stl", b"")]),
            "a.stl in the archive: the file is empty",
        );
        assert_refused([&b"\x1f\x8b\x08"[..], &[7; 200]].concat(), "gzip archive");
    }
}
