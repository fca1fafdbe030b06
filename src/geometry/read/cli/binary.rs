//! Geometry in binary: a 16-bit command, then its parameters in 16 or 32 bits.

use anyhow::{Context, Result, bail};

use super::layers::Layers;

/// The geometry begins at `start`.
pub fn parse(bytes: &[u8], start: usize, layers: &mut Layers) -> Result<()> {
    // No command starts with a blank, a zero or a `$`, so these can be told from geometry.
    let mut rest = bytes[start..].trim_ascii_start();
    rest = rest.strip_prefix(b"$$GEOMETRYSTART").unwrap_or(rest);
    let mut input = ByteReader(rest.trim_ascii_start());
    while !input.is_at_end() {
        let offset = bytes.len() - input.0.len();
        read_command(&mut input, layers).with_context(|| format!("byte {offset}"))?;
    }
    Ok(())
}

fn read_command(input: &mut ByteReader, layers: &mut Layers) -> Result<()> {
    let command = input.integer(Width::Short)?;
    let width = match command {
        128 | 129 | 131 => Width::Short,
        127 | 130 | 132 => Width::Long,
        _ => bail!("{command} is not a command"),
    };
    match command {
        127 => layers.start(input.coordinates(1, width)?[0]),
        128 => layers.start(input.integer(width)?.into()),
        129 | 130 => {
            let (part, direction) = (input.integer(width)?, input.integer(width)?);
            let count = 2 * u64::from(input.integer(width)?);
            let coordinates = input.coordinates(count, width)?;
            layers.add_polyline(part as i32, direction as i32, &coordinates)
        }
        _ => {
            let _part = input.integer(width)?;
            let count = 4 * u64::from(input.integer(width)?);
            layers.add_hatches(&input.coordinates(count, width)?)
        }
    }
}

#[derive(Clone, Copy)]
enum Width {
    Short = 2,
    Long = 4,
}

struct ByteReader<'a>(&'a [u8]);

impl<'a> ByteReader<'a> {
    fn is_at_end(&self) -> bool {
        let is_padding = |byte: &u8| byte.is_ascii_whitespace() || *byte == 0;
        self.0.iter().all(is_padding) || self.0.trim_ascii().starts_with(b"$$GEOMETRYEND")
    }

    fn take(&mut self, length: u64) -> Result<&'a [u8]> {
        let length = usize::try_from(length).unwrap_or(usize::MAX);
        let taken = self.0.split_off(..length);
        taken.context("the file ends in the middle of a command")
    }

    fn integer(&mut self, width: Width) -> Result<u32> {
        let mut bytes = [0; 4];
        bytes[..width as usize].copy_from_slice(self.take(width as u64)?);
        Ok(u32::from_le_bytes(bytes))
    }

    /// The standard calls short coordinates unsigned, but real files have negative ones.
    fn coordinates(&mut self, count: u64, width: Width) -> Result<Vec<f64>> {
        let bytes = self.take(count * width as u64)?;
        let short = |&bytes| f64::from(i16::from_le_bytes(bytes));
        let long = |&bytes| f64::from(f32::from_le_bytes(bytes));
        Ok(match width {
            Width::Short => bytes.as_chunks().0.iter().map(short).collect(),
            Width::Long => bytes.as_chunks().0.iter().map(long).collect(),
        })
    }
}
