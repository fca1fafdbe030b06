//! The `--out` folder of `replay` and `inspect`: a data folder's images, with no database.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use rayon::prelude::*;

use crate::inspector::{ImageKind, LayerImages};

/// Writes each image that there is to `out/layers/NNNNN/`.
pub fn write_layer_images(out: &Path, layer: u32, images: &LayerImages) -> Result<()> {
    let folder = out.join("layers").join(format!("{layer:05}"));
    fs::create_dir_all(&folder).with_context(|| format!("cannot create {}", folder.display()))?;
    ImageKind::ALL.into_par_iter().try_for_each(|kind| {
        let path = folder.join(kind.file_name());
        match images.png(kind) {
            Some(png) => fs::write(&path, png),
            // An earlier run's picture must not pass for one of this layer.
            None if path.exists() => fs::remove_file(&path),
            None => Ok(()),
        }
        .with_context(|| format!("cannot write {}", path.display()))
    })
}
