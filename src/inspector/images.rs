//! A layer's five images. They are encoded on demand, off the verdict's path.

use crate::gauge::DeviationImage;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImageKind {
    Raw,
    Processed,
    Binary,
    Reference,
    Deviation,
}

impl ImageKind {
    pub const ALL: [Self; 5] = [
        Self::Raw,
        Self::Processed,
        Self::Binary,
        Self::Reference,
        Self::Deviation,
    ];

    pub fn file_name(self) -> &'static str {
        match self {
            Self::Raw => "raw.png",
            Self::Processed => "processed.png",
            Self::Binary => "binary.png",
            Self::Reference => "reference.png",
            Self::Deviation => "deviation.png",
        }
    }
}

pub struct LayerImages {}

impl LayerImages {
    /// `None` for a view of a frame that never arrived.
    pub fn png(&self, kind: ImageKind) -> Option<Vec<u8>> {
        None
    }

    /// Writes each image that there is to `out/layers/NNNNN/`.
    pub fn write(&self, out: &std::path::Path, layer: u32) -> anyhow::Result<()> {
        Ok(())
    }
}

/// Reads a stored `deviation.png`.
pub fn read_deviation_png(png: &[u8]) -> anyhow::Result<DeviationImage> {
    anyhow::bail!("not built yet")
}
