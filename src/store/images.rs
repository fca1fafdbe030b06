//! Layers' images: held in memory from the verdict until they are on disk.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::{fs, io};

use anyhow::Context;

use super::database::lock;
use super::{BuildId, Store, disk};
use crate::inspector::{ImageKind, LayerImages};

/// Names the images of one result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Slot {
    pub build: BuildId,
    pub layer: u32,
    pub take: u32,
}

pub(super) type Unwritten = Mutex<HashMap<Slot, Arc<LayerImages>>>;

impl Store {
    /// A PNG, or `None` if there was no frame or the image was not kept.
    pub fn image(&self, slot: Slot, kind: ImageKind) -> anyhow::Result<Option<Vec<u8>>> {
        let held = lock(&self.unwritten).get(&slot).cloned();
        let path = self.image_path(slot, kind);
        match fs::read(&path) {
            Ok(png) => Ok(Some(png)),
            Err(_) if held.is_some() => Ok(held.and_then(|images| images.png(kind))),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(error).with_context(|| format!("cannot read {}", path.display())),
        }
    }

    /// Whether writing this layer's images was finished: `deviation.png` goes last.
    pub fn has_images(&self, slot: Slot) -> bool {
        self.image_path(slot, ImageKind::Deviation).exists()
    }

    /// Serves these images from memory until they are released.
    pub fn hold_images(&self, slot: Slot, images: Arc<LayerImages>) {
        lock(&self.unwritten).insert(slot, images);
    }

    pub fn release_images(&self, slot: Slot) {
        lock(&self.unwritten).remove(&slot);
    }

    /// Writes each of `kinds` that the layer has, whole or not at all.
    pub fn write_images(
        &self,
        slot: Slot,
        images: &LayerImages,
        kinds: &[ImageKind],
    ) -> io::Result<()> {
        let folder = self.image_folder(slot);
        fs::create_dir_all(&folder)?;
        for &kind in kinds {
            if let Some(png) = images.png(kind) {
                disk::write_atomically(&self.image_path(slot, kind), &png)?;
            }
        }
        disk::sync_folder(&folder)
    }

    /// Deletes the images of go layers but for `deviation.png`, which the 3D model is made of.
    /// The newest `spared` results of the build are left alone, and at most `limit` are thinned.
    pub fn thin_go_images(&self, build: BuildId, spared: u32, limit: u32) -> anyhow::Result<()> {
        let sql = "SELECT layer, take FROM
                   (SELECT layer, take, verdict FROM results WHERE build = ?1
                    ORDER BY event DESC LIMIT ?3 OFFSET ?2)
                   WHERE verdict = 'go'";
        let slots = self.rows(sql, [build, spared, limit], |row| {
            let (layer, take) = row.try_into()?;
            Ok(Slot { build, layer, take })
        })?;
        for slot in slots {
            for kind in ImageKind::ALL {
                if kind != ImageKind::Deviation {
                    disk::remove_if_there(&self.image_path(slot, kind))?;
                }
            }
        }
        Ok(())
    }

    fn image_path(&self, slot: Slot, kind: ImageKind) -> PathBuf {
        self.image_folder(slot).join(kind.file_name())
    }

    fn image_folder(&self, Slot { build, layer, take }: Slot) -> PathBuf {
        let name = match take {
            1 => format!("{layer:05}"),
            _ => format!("{layer:05}-{take}"),
        };
        self.build_folder(build).join("layers").join(name)
    }
}
