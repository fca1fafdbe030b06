//! Reads anything as a build file, and cuts what is accepted.
//!
//! It must not panic or hang, and every section must be closed, since an open one is a streak.
#![no_main]
#![allow(dead_code, unused_imports)]

#[path = "../../../../src/format.rs"]
mod format;
#[path = "../../../../src/geometry/mod.rs"]
mod geometry;
#[path = "../../../../src/text.rs"]
mod text;

use std::collections::HashMap;
use std::io::Write;

use geometry::{Body, Model, Placement};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    // Mutations would hardly ever get through an archive's checksum, so XML is packed here.
    if bytes.starts_with(b"<") {
        let mut zip = zip::ZipWriter::new(&mut file);
        let options = zip::write::SimpleFileOptions::default();
        let stored = options.compression_method(zip::CompressionMethod::Stored);
        zip.start_file("3D/3dmodel.model", stored).unwrap();
        zip.write_all(bytes).unwrap();
        zip.finish().unwrap();
    } else {
        file.write_all(bytes).unwrap();
    }
    for read in [Model::read, Model::read_supports] {
        if let Ok(model) = read(file.path(), &Placement::default()) {
            check(&model.part);
            check(&model.supports);
        }
    }
});

fn check(body: &Body) {
    let bounds = body.bounds();
    for share in [0.3, 1.0] {
        let z_mm = bounds.min.z + share * bounds.size().z;
        let mut balance = HashMap::new();
        body.cut(z_mm, |edge| {
            for (point, change) in edge.into_iter().zip([1, -1]) {
                assert!(point.is_finite());
                let key = (point + 0.0).to_array().map(f64::to_bits);
                *balance.entry(key).or_insert(0) += change;
            }
        });
        assert!(balance.values().all(|&surplus| surplus == 0));
        body.section(z_mm);
    }
}
