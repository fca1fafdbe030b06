//! Unpacks the strips or tiles of one TIFF directory, as TIFF 6.0 and its Technical Note 3 lay them out.

use std::io::{Read, Seek, SeekFrom};

use anyhow::{Context, Result, bail, ensure};
use tiff::tags::{ByteOrder, CompressionMethod as Compression, Tag};

use super::{Depth, Plane, Tags, Tiff, explain};
use crate::raster::Grid;

/// The largest image, with four channels.
const MAX_SAMPLES: usize = 4 * Grid::MAX_SIDE_PX.pow(2);

#[derive(Clone, Copy, PartialEq)]
enum Number {
    Unsigned,
    Signed,
    Float,
}

#[derive(Clone, Copy, PartialEq)]
enum Predictor {
    None,
    /// Each sample is the difference from the one to its left.
    Horizontal,
    /// A row's bytes are sorted by significance, and each is then such a difference.
    Float,
}

/// Where an image's samples are, and how they are written.
pub(super) struct Layout {
    pub size_px: (u32, u32),
    pub samples_per_pixel: usize,
    bits: usize,
    number: Number,
    compression: Compression,
    predictor: Predictor,
    byte_order: ByteOrder,
    /// The bits of each byte are stored lowest first.
    is_bit_reversed: bool,
    /// Each channel has chunks of its own.
    is_planar: bool,
    /// A chunk is a strip or a tile.
    chunk_px: (usize, usize),
    /// The offset and the length of each chunk.
    chunks: Vec<(u64, u64)>,
}

impl Layout {
    pub fn read(tags: &mut Tags) -> Result<Self> {
        let (width, height) = tags.size_px()?;
        crate::image_file::require_size(width, height)?;
        let (chunk_width, chunk_height, offsets, lengths) = match tags.number(Tag::TileWidth, 0)? {
            0 => {
                let rows = tags.number(Tag::RowsPerStrip, height)?.min(height);
                (width, rows, Tag::StripOffsets, Tag::StripByteCounts)
            }
            columns => {
                let rows = tags.number(Tag::TileLength, 0)?;
                (columns, rows, Tag::TileOffsets, Tag::TileByteCounts)
            }
        };
        crate::image_file::require_size(chunk_width, chunk_height).context("its tiles")?;
        let (offsets, lengths) = (tags.numbers(offsets)?, tags.numbers(lengths)?);
        let compression = tags.number(Tag::Compression, 1)?.try_into()?;
        let layout = Self {
            size_px: (width, height),
            samples_per_pixel: tags.number(Tag::SamplesPerPixel, 1)? as usize,
            bits: tags.number(Tag::BitsPerSample, 1)? as usize,
            number: match tags.number(Tag::SampleFormat, 1)? {
                1 | 4 => Number::Unsigned,
                2 => Number::Signed,
                3 => Number::Float,
                _ => bail!("its samples are complex numbers"),
            },
            compression: Compression::from_u16_exhaustive(compression),
            predictor: match tags.number(Tag::Predictor, 1)? {
                _ if compression == 1 => Predictor::None,
                1 => Predictor::None,
                2 => Predictor::Horizontal,
                3 => Predictor::Float,
                other => bail!("its predictor ({other}) is not read"),
            },
            byte_order: tags.tiff.byte_order(),
            is_bit_reversed: tags.number(Tag::FillOrder, 1)? == 2,
            is_planar: tags.number(Tag::PlanarConfiguration, 1)? == 2,
            chunk_px: (chunk_width as usize, chunk_height as usize),
            chunks: offsets.into_iter().zip(lengths).collect(),
        };
        layout.validate()?;
        Ok(layout)
    }

    fn validate(&self) -> Result<()> {
        let bits = self.bits;
        let is_known = match self.number {
            Number::Float => [16, 32, 64].contains(&bits),
            _ => (1..=32).contains(&bits) || bits == 64,
        };
        ensure!(is_known, "its samples of {bits} bits are not read");
        ensure!(
            self.predictor != Predictor::Float || bits.is_multiple_of(8),
            "its predictor does not suit its samples"
        );
        let [across, down] = self.chunks_a_side();
        let padded_px = across * self.chunk_px.0 * down * self.chunk_px.1;
        ensure!(
            (1..=MAX_SAMPLES / padded_px).contains(&self.samples_per_pixel),
            "it has {} samples a pixel",
            self.samples_per_pixel
        );
        ensure!(
            self.chunks.len() == across * down * self.samples_per_pixel / self.interleaved(),
            "its strips or tiles do not cover it"
        );
        Ok(())
    }

    pub fn depth(&self) -> Depth {
        match (self.number, self.bits as u8) {
            (Number::Unsigned, bits @ ..=16) => Depth::Unsigned(bits),
            (Number::Signed, bits @ ..=16) => Depth::Signed(bits),
            _ => Depth::Wide,
        }
    }

    pub fn is_lossy(&self) -> bool {
        self.compression == Compression::ModernJPEG
    }

    /// Where the samples start and how many bytes they take, if they are not compressed.
    pub fn plain_extent(&self) -> Option<(u64, u64)> {
        let bytes = self.row_bytes(self.size_px.0 as usize) as u64 * u64::from(self.size_px.1);
        (self.compression == Compression::None).then_some((self.chunks[0].0, bytes))
    }

    /// Every sample, with those of one pixel together.
    pub fn read_samples(
        &self,
        tiff: &mut Tiff,
        plane: Plane,
        is_white_zero: bool,
    ) -> Result<Vec<f32>> {
        let (width, height) = (self.size_px.0 as usize, self.size_px.1 as usize);
        let ([across, down], stride) = (self.chunks_a_side(), self.samples_per_pixel);
        let mut samples = vec![0.0; width * height * stride];
        let mut words = Vec::new();
        for index in 0..self.chunks.len() {
            let (left, top) = (
                index % across * self.chunk_px.0,
                index / across % down * self.chunk_px.1,
            );
            let columns = self.chunk_px.0.min(width - left);
            let rows = self.chunk_px.1.min(height - top);
            let (mut bytes, row_bytes) = match self.compression {
                Compression::ModernJPEG | Compression::Fax4 => {
                    let bytes = decode_by_library(tiff, plane, index, is_white_zero)?;
                    (bytes, self.row_bytes(columns))
                }
                _ => {
                    let row_bytes = self.row_bytes(self.chunk_px.0);
                    (
                        self.expand(tiff, plane, index, rows * row_bytes)?,
                        row_bytes,
                    )
                }
            };
            ensure!(bytes.len() >= rows * row_bytes, "it is cut short");
            for (row, bytes) in (top..top + rows).zip(bytes.chunks_mut(row_bytes)) {
                self.unpack(bytes, &mut words);
                let start = (row * width + left) * stride + index / (across * down);
                let places = samples[start..].iter_mut();
                let places = places.step_by(stride / self.interleaved());
                for (place, &word) in places.zip(&words[..columns * self.interleaved()]) {
                    *place = self.value(word);
                }
            }
        }
        Ok(samples)
    }

    /// A chunk's first `length` bytes, or as many as it has.
    fn expand(
        &self,
        tiff: &mut Tiff,
        plane: Plane,
        index: usize,
        length: usize,
    ) -> Result<Vec<u8>> {
        let (offset, stored_length) = match (self.chunks[index], self.compression) {
            // Some writers state a wrong length where none is needed.
            ((offset, _), Compression::None) => (offset, length as u64),
            (chunk, _) => chunk,
        };
        let (file, mut stored) = (tiff.inner(), Vec::new());
        file.seek(SeekFrom::Start(offset.saturating_add(plane.shift_bytes)))?;
        file.take(stored_length).read_to_end(&mut stored)?;
        ensure!(stored.len() as u64 == stored_length, "it is cut short");
        if self.is_bit_reversed {
            (stored.iter_mut()).for_each(|byte| *byte = byte.reverse_bits());
        }
        let expanded = match self.compression {
            Compression::None => return Ok(stored),
            Compression::PackBits => Ok(unpack_bits(&stored, length)),
            Compression::LZW => expand_lzw(&stored, length),
            Compression::Deflate | Compression::OldDeflate => {
                let mut bytes = Vec::new();
                let mut stream = flate2::bufread::ZlibDecoder::new(&stored[..]).take(length as u64);
                stream.read_to_end(&mut bytes).map(|_| bytes)
            }
            other => {
                bail!("its compression ({other:?}) is not read; save it with none, LZW or ZIP")
            }
        };
        expanded.context("its compressed data is damaged")
    }

    /// Puts the bits of each of a row's samples in `words`.
    fn unpack(&self, row: &mut [u8], words: &mut Vec<u64>) {
        let (step, width) = (self.interleaved(), self.bits / 8);
        let append = |word: u64, byte: &u8| word << 8 | u64::from(*byte);
        words.clear();
        if self.predictor == Predictor::Float {
            (step..row.len()).for_each(|at| row[at] = row[at].wrapping_add(row[at - step]));
            let count = row.len() / width;
            words.extend((0..count).map(|at| row[at..].iter().step_by(count).fold(0, append)));
        } else if !self.bits.is_multiple_of(8) {
            // Packed samples run from the highest bit down, whatever the file's byte order.
            let (mut pending, mut pending_bits) = (0, 0);
            for byte in &*row {
                (pending, pending_bits) = (append(pending, byte), pending_bits + 8);
                while pending_bits >= self.bits {
                    pending_bits -= self.bits;
                    words.push(pending >> pending_bits);
                }
            }
        } else if self.byte_order == ByteOrder::BigEndian {
            words.extend((row.chunks_exact(width)).map(|word| word.iter().fold(0, append)));
        } else {
            words.extend((row.chunks_exact(width)).map(|word| word.iter().rfold(0, append)));
        }
        if self.predictor == Predictor::Horizontal {
            (step..words.len()).for_each(|at| words[at] = words[at].wrapping_add(words[at - step]));
        }
    }

    /// Only the word's lowest bits count.
    fn value(&self, word: u64) -> f32 {
        let spare = 64 - self.bits;
        match (self.number, self.bits) {
            (Number::Unsigned, _) => (word << spare >> spare) as f32,
            (Number::Signed, _) => ((word << spare).cast_signed() >> spare) as f32,
            (Number::Float, 16) => half::f16::from_bits(word as u16).into(),
            (Number::Float, 32) => f32::from_bits(word as u32),
            (Number::Float, _) => f64::from_bits(word) as f32,
        }
    }

    /// How many channels a chunk has.
    fn interleaved(&self) -> usize {
        match self.is_planar {
            true => 1,
            false => self.samples_per_pixel,
        }
    }

    fn row_bytes(&self, columns: usize) -> usize {
        (columns * self.interleaved() * self.bits).div_ceil(8)
    }

    fn chunks_a_side(&self) -> [usize; 2] {
        [
            (self.size_px.0 as usize).div_ceil(self.chunk_px.0),
            (self.size_px.1 as usize).div_ceil(self.chunk_px.1),
        ]
    }
}

/// A JPEG or Group 4 chunk as it is stored, without a tile's padding.
fn decode_by_library(
    tiff: &mut Tiff,
    plane: Plane,
    index: usize,
    is_white_zero: bool,
) -> Result<Vec<u8>> {
    if index == 0 {
        tiff.seek_to_image(plane.index).map_err(explain)?;
    }
    let mut chunk = tiff.read_chunk(index as u32).map_err(explain)?;
    let flip = if is_white_zero { u8::MAX } else { 0 };
    let bytes = chunk.as_buffer(0);
    Ok(bytes.as_bytes().iter().map(|byte| byte ^ flip).collect())
}

fn expand_lzw(mut stored: &[u8], length: usize) -> std::io::Result<Vec<u8>> {
    use weezl::decode::Configuration;
    let configuration = Configuration::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
    let mut decoder = configuration.with_yield_on_full_buffer(true).build();
    let (mut bytes, mut filled) = (vec![0; length], 0);
    while filled < length {
        let step = decoder.decode_bytes(stored, &mut bytes[filled..]);
        step.status.map_err(std::io::Error::other)?;
        if step.consumed_in + step.consumed_out == 0 {
            break;
        }
        stored = &stored[step.consumed_in..];
        filled += step.consumed_out;
    }
    bytes.truncate(filled);
    Ok(bytes)
}

fn unpack_bits(mut stored: &[u8], length: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while bytes.len() < length
        && let [header, rest @ ..] = stored
    {
        let (taken, copies) = match usize::from(*header) {
            literal @ ..128 => (literal + 1, 1),
            128 => (0, 0),
            repeat => (1, 257 - repeat),
        };
        let run;
        (run, stored) = rest.split_at(taken.min(rest.len()));
        (0..copies).for_each(|_| bytes.extend(run));
    }
    bytes
}
