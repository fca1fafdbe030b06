//! A layer's images. They are encoded on demand, off the verdict's path.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use image::GrayImage;
use png::{BitDepth, ColorType, Compression, Filter};
use rayon::prelude::*;

use crate::config::Equalise;
use crate::gauge::{Deviation, DeviationImage, DeviationMap, SurfaceMap, SurfaceState};
use crate::imaging::{Observed, equalised};
use crate::raster::{Bitmap, Bounds, Frame, Grid, Inset};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImageKind {
    Raw,
    Processed,
    Binary,
    Reference,
    Surface,
    Deviation,
}

impl ImageKind {
    /// In the order of writing. `deviation.png` goes last, and so marks a whole set.
    pub const ALL: [Self; 6] = [
        Self::Raw,
        Self::Processed,
        Self::Binary,
        Self::Reference,
        Self::Surface,
        Self::Deviation,
    ];

    pub fn file_name(self) -> &'static str {
        match self {
            Self::Raw => "raw.png",
            Self::Processed => "processed.png",
            Self::Binary => "binary.png",
            Self::Reference => "reference.png",
            Self::Surface => "surface.png",
            Self::Deviation => "deviation.png",
        }
    }
}

pub struct LayerImages {
    reference: Bitmap,
    deviation: DeviationMap,
    seen: Option<Seen>,
}

struct Seen {
    /// Those that arrived, each with its field.
    frames: Vec<(Grid, Arc<Frame>)>,
    plate: Grid,
    levelled: GrayImage,
    equalise: Equalise,
    solid: Bitmap,
    surface: SurfaceMap,
}

impl LayerImages {
    pub(super) fn new(reference: Bitmap, deviation: DeviationMap) -> Self {
        Self {
            reference,
            deviation,
            seen: None,
        }
    }

    pub(super) fn with_frames(
        self,
        frames: Vec<(Grid, Arc<Frame>)>,
        plate: Grid,
        view: Observed,
        surface: SurfaceMap,
        equalise: Equalise,
    ) -> Self {
        Self {
            seen: Some(Seen {
                frames,
                plate,
                levelled: view.levelled,
                equalise,
                solid: view.solid,
                surface,
            }),
            ..self
        }
    }

    /// `None` for a view of a frame that never arrived.
    pub fn png(&self, kind: ImageKind) -> Option<Vec<u8>> {
        let size = (
            self.reference.width() as u32,
            self.reference.height() as u32,
        );
        Some(match kind {
            ImageKind::Raw => raw_png(self.seen.as_ref()?),
            ImageKind::Processed => {
                let seen = self.seen.as_ref()?;
                encode(
                    size,
                    Content::Noisy(BitDepth::Eight),
                    &equalised(&seen.levelled, seen.equalise),
                )
            }
            ImageKind::Binary => encode(size, Content::Mask, &self.seen.as_ref()?.solid.to_image()),
            ImageKind::Reference => encode(size, Content::Mask, &self.reference.to_image()),
            ImageKind::Deviation => encode(
                size,
                Content::Palette(&Deviation::PALETTE),
                &self.deviation.indices(),
            ),
            ImageKind::Surface => encode(
                size,
                Content::Palette(&SurfaceState::PALETTE),
                &self.seen.as_ref()?.surface.indices(),
            ),
        })
    }

    /// Writes each image that there is to `out/layers/NNNNN/`.
    pub fn write(&self, out: &Path, layer: u32) -> Result<()> {
        let folder = out.join("layers").join(format!("{layer:05}"));
        std::fs::create_dir_all(&folder)
            .with_context(|| format!("cannot create {}", folder.display()))?;
        ImageKind::ALL.into_par_iter().try_for_each(|kind| {
            let path = folder.join(kind.file_name());
            match self.png(kind) {
                Some(png) => std::fs::write(&path, png),
                // An earlier run's picture must not pass for one of this layer.
                None if path.exists() => std::fs::remove_file(&path),
                None => Ok(()),
            }
            .with_context(|| format!("cannot write {}", path.display()))
        })
    }
}

/// Each scan's samples at its field's place. Where fields overlap, the first lies on top.
fn raw_png(Seen { frames, plate, .. }: &Seen) -> Vec<u8> {
    let mut samples = vec![0; plate.width * plate.height];
    for (field, frame) in frames.iter().rev() {
        let inset = Inset::new(field, plate);
        let Bounds { columns, rows } = inset.bounds();
        rows.for_each(|row| {
            inset.copy_row(frame.samples.as_raw(), &mut samples, row, columns.clone())
        });
    }
    let size = (plate.width as u32, plate.height as u32);
    if frames.iter().all(|(_, frame)| frame.full_scale <= 255) {
        let bytes = Vec::from_iter(samples.into_iter().map(|value| value as u8));
        return encode(size, Content::Noisy(BitDepth::Eight), &bytes);
    }
    let big_endian = Vec::from_iter(samples.into_iter().map(u16::to_be_bytes));
    encode(
        size,
        Content::Noisy(BitDepth::Sixteen),
        big_endian.as_flattened(),
    )
}

enum Content {
    Noisy(BitDepth),
    Mask,
    Palette(&'static [[u8; 3]]),
}

fn encode((width, height): (u32, u32), content: Content, bytes: &[u8]) -> Vec<u8> {
    let mut png = Vec::new();
    let mut encoder = png::Encoder::new(&mut png, width, height);
    encoder.set_compression(Compression::Fast);
    match content {
        Content::Noisy(depth) => encoder.set_depth(depth),
        Content::Mask => encoder.set_filter(Filter::Up),
        Content::Palette(colours) => {
            encoder.set_filter(Filter::Up);
            encoder.set_color(ColorType::Indexed);
            encoder.set_palette(colours.as_flattened());
        }
    }
    let written = encoder.write_header().and_then(|mut writer| {
        writer
            .write_image_data(bytes)
            .and_then(|()| writer.finish())
    });
    written.expect("the bytes fit the size, and memory takes any write");
    png
}

/// Reads a stored `deviation.png`.
pub fn read_deviation_png(png: &[u8]) -> Result<DeviationImage> {
    let mut reader = png::Decoder::new(std::io::Cursor::new(png)).read_info()?;
    ensure!(
        reader.output_color_type() == (ColorType::Indexed, BitDepth::Eight),
        "it is not an 8-bit palette image"
    );
    let (width, height) = (reader.info().width as usize, reader.info().height as usize);
    Grid::new([0.0, 0.0, 1.0, 1.0], [width, height])?;
    let mut indices = vec![0; width * height];
    reader.next_frame(&mut indices)?;
    Ok(DeviationImage::from_rows(width, height, |row, out| {
        let mut column = 0;
        for stretch in indices[row * width..][..width].chunk_by(|a, b| a == b) {
            if let Some(state) = Deviation::from_index(stretch[0]) {
                out.push(column..column + stretch.len(), state);
            }
            column += stretch.len();
        }
    }))
}
