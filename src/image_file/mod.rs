//! Image files: the one reader, for frames, masks and folders of bitmaps, and the one writer.
//!
//! A file has one [`Page`] or more. A page is read as a [`Picture`], which keeps the values that
//! the file holds, and a picture is then taken as a frame or as a mask.

mod frame;
mod mask;
mod picture;
mod png_writer;
mod single;
#[cfg(test)]
mod tests;
mod tiff;

use std::fmt;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::panic::catch_unwind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use image::ImageFormat;

pub use frame::SampleScale;
pub use mask::{MaskUse, SUPPORT_GREY};
pub use picture::Picture;
pub use png_writer::{Packing, Png};
pub use single::decode_png;

use crate::raster::{Frame, Grid};

/// One image of a file.
#[derive(Clone, Debug, PartialEq)]
pub struct Page {
    pub path: PathBuf,
    /// Counts from 1. `None` if the file has no other page.
    pub number: Option<usize>,
    content: Content,
}

#[derive(Clone, Debug, PartialEq)]
enum Content {
    Single(ImageFormat),
    Tiff(tiff::Planes),
}

/// The pages of a PNG, TIFF, JPEG or BMP file, which is known by its content. There is at least one.
pub fn pages(path: &Path) -> Result<Vec<Page>> {
    let contents = list(path).with_context(|| cannot_read(&path.display()))?;
    let is_stack = contents.len() > 1;
    let page = |(number, content)| Page {
        path: path.into(),
        number: is_stack.then_some(number),
        content,
    };
    Ok((1..).zip(contents).map(page).collect())
}

/// Reads a file that has one image, at the file's own depth.
pub fn read_frame(path: &Path) -> Result<Frame> {
    match &pages(path)?[..] {
        [page] => Ok(page.read()?.into_frame(&mut None)),
        all => bail!(
            "{} is a stack of {} images, and one image is needed",
            path.display(),
            all.len()
        ),
    }
}

/// The format that a name promises. Hidden files have none: among them are the `._` twins that
/// macOS leaves on shared drives, and the files that rsync has not finished.
pub fn format_by_name(path: &Path) -> Option<ImageFormat> {
    use ImageFormat::{Bmp, Jpeg, Png, Tiff};
    let is_hidden = (path.file_name()?.to_string_lossy()).starts_with(['.', '~']);
    let extension = path.extension()?.to_ascii_lowercase();
    let format = match extension.to_str()? {
        "btf" | "tf8" => Tiff,
        other => ImageFormat::from_extension(other)?,
    };
    (!is_hidden && [Bmp, Jpeg, Png, Tiff].contains(&format)).then_some(format)
}

impl Page {
    pub fn read(&self) -> Result<Picture> {
        let read = || match &self.content {
            Content::Single(format) => single::read(open(&self.path)?, *format),
            Content::Tiff(planes) => planes.read(open(&self.path)?),
        };
        // A restart would meet the same file, so a decoder's panic must cost only this page.
        let read = catch_unwind(read).unwrap_or_else(|_| bail!("it is damaged"));
        read.with_context(|| cannot_read(self))
    }

    /// The file's name without its folder, and the page.
    pub fn name(&self) -> String {
        self.with_page_number(self.path.file_name().unwrap_or_default().display())
    }

    fn with_page_number(&self, file: impl fmt::Display) -> String {
        match self.number {
            Some(number) => format!("{file}, page {number}"),
            None => file.to_string(),
        }
    }
}

impl fmt::Display for Page {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.with_page_number(self.path.display()))
    }
}

fn list(path: &Path) -> Result<Vec<Content>> {
    use ImageFormat::{Bmp, Jpeg, Png};
    let mut file = open(path)?;
    let head = file.fill_buf()?;
    ensure!(!head.is_empty(), "it is empty");
    if tiff::is_tiff(head) {
        return Ok(tiff::list(file)?.into_iter().map(Content::Tiff).collect());
    }
    match image::guess_format(head) {
        Ok(format @ (Png | Jpeg | Bmp)) => Ok(vec![Content::Single(format)]),
        _ => bail!("it is not a PNG, TIFF, JPEG or BMP file"),
    }
}

fn open(path: &Path) -> Result<BufReader<File>> {
    Ok(BufReader::new(File::open(path)?))
}

fn cannot_read(image: &dyn fmt::Display) -> String {
    format!("cannot read the image {image}")
}

/// Refuses an image that is empty, or too large to be a frame.
pub fn require_size(width: u32, height: u32) -> Result<()> {
    Grid::new([0.0, 0.0, 1.0, 1.0], [width as usize, height as usize])?;
    Ok(())
}
