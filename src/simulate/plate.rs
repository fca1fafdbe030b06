//! A generated build, which becomes ordinary model and configuration files.

use std::path::Path;

use anyhow::Context;

use crate::config::Config;
use crate::geometry::solid::Solid;

pub struct Plate {
    pub name: String,
    pub layer_thickness_mm: f32,
    pub parts: Vec<(String, Solid)>,
    /// The configuration's tables after `[build]`.
    pub tables: String,
}

impl Plate {
    /// Writes `build.toml` and the models, and loads them as any build is loaded.
    pub fn write(&self, folder: &Path) -> anyhow::Result<Config> {
        let write = |name: &str, bytes: &[u8]| {
            let path = folder.join(name);
            std::fs::write(&path, bytes).with_context(|| format!("cannot write {}", path.display()))
        };
        let mut text = format!(
            "[build]\nname = {:?}\nlayer_thickness_mm = {}\n\n",
            self.name, self.layer_thickness_mm
        );
        for (name, solid) in &self.parts {
            write(&format!("{name}.stl"), &solid.to_stl())?;
            text += &format!("[[build.parts]]\nfile = \"{name}.stl\"\n\n");
        }
        write("build.toml", (text + &self.tables).as_bytes())?;
        Config::load(&folder.join("build.toml"))
    }
}
