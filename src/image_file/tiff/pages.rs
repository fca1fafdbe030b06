//! Finds a TIFF file's pages among its directories, which may also be thumbnails or channels.

use std::collections::HashSet;
use std::fs::File;
use std::io::BufReader;

use anyhow::{Context, Result, bail, ensure};
use tiff::decoder::Decoder;
use tiff::tags::Tag;

use super::samples::Layout;
use super::{Plane, Planes, Tags, Tiff, explain};
use crate::geometry::limits;

/// The bits of `NewSubfileType` that mark a reduced copy and a transparency mask.
const NOT_A_PAGE: u32 = 0b101;

pub fn list(file: BufReader<File>) -> Result<Vec<Planes>> {
    let file_bytes = file.get_ref().metadata()?.len();
    let mut tiff = Decoder::new(file).map_err(explain)?;
    let mut planes = images(&mut tiff)?;
    let first = *planes.first().context("it holds only a thumbnail")?;
    let mut tags = Tags::at(&mut tiff, first.pointer)?;
    let (description, layout) = (tags.description(), Layout::read(&mut tags)?);
    let is_from_imagej = description.starts_with("ImageJ=");
    if let Some(stated) = stated_images(&description, &layout).filter(|&it| it > planes.len()) {
        planes = contiguous(first, stated, &layout, file_bytes)?;
    }
    let channels = match is_from_imagej {
        true => imagej_channels(&description, planes.len()),
        false => ome_channels(&description, &layout, planes.len())?,
    };
    ensure!(
        planes.len().is_multiple_of(channels),
        "its {} images do not make layers of {channels} channels",
        planes.len()
    );
    let page = |planes: &[Plane]| Planes {
        planes: planes.into(),
        is_from_imagej,
    };
    Ok(planes.chunks(channels).map(page).collect())
}

/// The directories that are not thumbnails.
fn images(tiff: &mut Tiff) -> Result<Vec<Plane>> {
    let (mut images, mut visited) = (Vec::new(), HashSet::new());
    let mut next = tiff.ifd_pointer();
    while let Some(pointer) = next {
        let index = visited.len();
        ensure!(visited.insert(pointer.0), "its pages form a loop");
        limits::require_at_most(index as u64, limits::LAYERS.into(), "pages")?;
        let mut tags = Tags::at(tiff, pointer).with_context(|| format!("page {}", index + 1))?;
        if tags.number(Tag::NewSubfileType, 0)? & NOT_A_PAGE == 0 {
            let plane = Plane {
                index,
                pointer,
                shift_bytes: 0,
            };
            images.push((plane, tags.size_px()?));
        }
        next = tags.directory.next();
    }
    // Some microscopes put a thumbnail beside their one image, and do not mark it.
    let widest = images.iter().map(|(_, size)| size.0).max().unwrap_or(0);
    let is_large = |(_, (width, _)): &(Plane, (u32, u32))| *width > widest / 2;
    if images.iter().filter(|image| is_large(image)).count() == 1 {
        images.retain(is_large);
    }
    Ok(images.into_iter().map(|(plane, _)| plane).collect())
}

/// How many images there are by ImageJ's description, or by the shape in tifffile's.
fn stated_images(description: &str, layout: &Layout) -> Option<usize> {
    if description.starts_with("ImageJ=") {
        return number_after(description, "\nimages=");
    }
    let description: serde_json::Value = serde_json::from_str(description).ok()?;
    // Editors copy a description as it is, so without this mark the shape may be out of date.
    description["truncated"].as_bool().filter(|&it| it)?;
    let mut sides = description["shape"].as_array()?.iter();
    let samples = sides.try_fold(1_u64, |all, side| all.checked_mul(side.as_u64()?))?;
    let (width, height) = layout.size_px;
    let samples_per_image = u64::from(width) * u64::from(height) * layout.samples_per_pixel as u64;
    samples.checked_div(samples_per_image)?.try_into().ok()
}

/// A large stack may have one directory, with the other images laid after the first.
fn contiguous(first: Plane, count: usize, layout: &Layout, file_bytes: u64) -> Result<Vec<Plane>> {
    limits::require_at_most(count as u64, limits::LAYERS.into(), "pages")?;
    let fits = |(start, bytes): &(u64, u64)| {
        start.saturating_add(bytes.saturating_mul(count as u64)) <= file_bytes
    };
    let Some((_, image_bytes)) = layout.plain_extent().filter(fits) else {
        bail!("it is cut short: it should have {count} images");
    };
    let plane = |index| Plane {
        shift_bytes: index * image_bytes,
        ..first
    };
    Ok((0..count as u64).map(plane).collect())
}

/// A program that is not told what a stack's axis means calls its images channels. So where the
/// channels are all that there is, each is a layer, unless ImageJ shows them as one composite.
fn imagej_channels(description: &str, images: usize) -> usize {
    match number_after(description, "\nchannels=") {
        Some(channels @ 1..) if channels < images || description.contains("\nmode=composite") => {
            channels
        }
        _ => 1,
    }
}

fn ome_channels(description: &str, layout: &Layout, images: usize) -> Result<usize> {
    let channels = number_after(description, " SizeC=\"").unwrap_or(1) / layout.samples_per_pixel;
    if !(2..images).contains(&channels) {
        return Ok(1);
    }
    let is_before_channels = |order: &str, axis: &str| {
        description.contains(&format!("DimensionOrder=\"{order}"))
            && number_after(description, &format!(" Size{axis}=\"")) > Some(1)
    };
    let orders = [("XYZ", "Z"), ("XYT", "T"), ("XYZT", "T"), ("XYTZ", "Z")];
    ensure!(
        !(orders.iter()).any(|(order, axis)| is_before_channels(order, axis)),
        "it has {channels} channels, each a stack of its own; save one of them alone"
    );
    Ok(channels)
}

fn number_after(text: &str, key: &str) -> Option<usize> {
    let (_, rest) = text.split_once(key)?;
    let digits = rest.split(|c: char| !c.is_ascii_digit()).next()?;
    digits.parse().ok()
}
