//! The file formats. A file is known by its contents, whatever its name.
//!
//! These are written by hand: the kept STL and 3MF crates refuse the oddities of real files or
//! lack beam lattices, and there is none for the Common Layer Interface.

mod archive;
mod cli;
mod stl;
mod three_mf;
mod unpacked;

use std::io::{Read, Seek};

use anyhow::Result;

use super::builder::ModelBuilder;

pub fn any_format(mut file: impl Read + Seek, model: &mut ModelBuilder) -> Result<()> {
    let (head, size) = unpacked::head_and_size(&mut file)?;
    match archive::is_zip(&head) && !stl::binary::has_stated_size(&head, size) {
        true => archive::read_zip(file, model),
        false => unpacked::read(file, model),
    }
}

#[cfg(test)]
mod tests {
    use super::{cli, three_mf::tests as three_mf};
    use crate::geometry::shapes::*;

    fn mutated(file: &[u8], rng: &mut fastrand::Rng) -> Vec<u8> {
        let mut file = file.to_vec();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..file.len());
            let words: [&[u8]; 6] = [b"-", b"0", b"99999", b"e30", b"e-40", &[0x7f; 4]];
            match rng.u8(..4) {
                0 => file[at] = rng.u8(..),
                1 => file[at] = file[rng.usize(..file.len())],
                2 => drop(file.splice(at..at, rng.choice(words).unwrap().to_vec())),
                _ => drop(file.drain(at..file.len().min(at + rng.usize(..60)).max(at + 1) - 1)),
            }
        }
        file
    }

    #[test]
    fn a_damaged_file_is_refused_or_gives_sections_within_its_bounds() {
        let hollow = [cube(0.0, 4.0), inverted(ball([2.0; 3], 1.0, 3))].concat();
        let clipping = "clippingmode='outside' clippingmesh='2' cap='hemisphere'";
        let objects = three_mf::beam([1.0, 2.0, 3.0], clipping, "r2='2'", "")
            + &three_mf::object("id='2'", &ball([0.0; 3], 2.0, 2));
        let items = "<item objectid='1' transform='1 0 0 0 1 0 0 0 1 0 0 0'/><item objectid='2'/>";
        let as_is: fn(Vec<u8>) -> Vec<u8> = |file| file;
        let seeds = [
            (binary_stl(&hollow), as_is),
            (ascii_stl(&hollow).into(), as_is),
            (cli::tests::TEXT.into(), as_is),
            (cli::tests::binary(), as_is),
            (
                include_bytes!("../../../tests/fuzz/models/seeds/offsets.cli").into(),
                as_is,
            ),
            (
                include_bytes!("../../../tests/fuzz/models/seeds/sliced.model").into(),
                three_mf::package,
            ),
            (
                three_mf::document("", &objects, items).into(),
                three_mf::package,
            ),
        ];
        let mut rng = fastrand::Rng::with_seed(7);
        for (seed, wrap) in seeds {
            let files = (0..400).map(|_| wrap(mutated(&seed, &mut rng)));
            let models: Vec<_> = files.filter_map(|file| read(file).ok()).collect();
            assert!((1..400).contains(&models.len()));
            for model in models {
                let bounds = model.bounds();
                let z_mm = bounds.min.z.midpoint(bounds.max.z);
                let most_mm2 = 1.01 * bounds.size().x * bounds.size().y;
                assert!((0.0..=most_mm2).contains(&area_mm2(&model.part, z_mm)));
            }
        }
    }
}
