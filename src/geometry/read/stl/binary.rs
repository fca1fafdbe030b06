//! Binary STL: 80 bytes of anything, a count, then 50 bytes for each triangle.

use std::io::Read;

use anyhow::{Context, Result, ensure};
use glam::Vec3;

use super::{NOT_A_MODEL, Stl};
use crate::geometry::limits;
use crate::geometry::soup::MeshBuilder;

const HEADER_BYTES: usize = 84;
const RECORD_BYTES: usize = 50;
/// A block of this many records stays in the cache.
const BLOCK_RECORDS: usize = 2048;
/// Bytes that are no triangle seldom give a normal this near to unit length, or numbers this small.
const NORMAL_TOLERANCE: f32 = 0.01;
const MAX_COORDINATE: f32 = 1e9;

type Record = [u8; RECORD_BYTES];

/// The only sure sign of a binary file, since many of them start with `solid` too.
pub fn has_stated_size(head: &[u8], size: u64) -> bool {
    stated_count(head).map(|count| HEADER_BYTES as u64 + count * RECORD_BYTES as u64) == Some(size)
}

pub(super) fn parse(mut file: impl Read, head: &[u8], size: u64) -> Result<Stl> {
    let stated = stated_count(head).context(NOT_A_MODEL)?;
    let present = (size - HEADER_BYTES as u64) / RECORD_BYTES as u64;
    limits::require_triangles(present)?;
    if !has_stated_size(head, size) {
        require_believable(head)?;
    }
    file.read_exact(&mut [0; HEADER_BYTES])?;
    let mut mesh = MeshBuilder::with_capacity(present as usize)?;
    let mut block = vec![[0; RECORD_BYTES]; BLOCK_RECORDS];
    'records: for first in (0..present).step_by(BLOCK_RECORDS) {
        let block = &mut block[..BLOCK_RECORDS.min((present - first) as usize)];
        file.read_exact(block.as_flattened_mut())?;
        for (index, record) in (first..).zip(&*block) {
            // What lies past the stated count is more triangles, or else a trailer.
            if index >= stated && !looks_like_a_triangle(record) {
                break 'records;
            }
            let corners = [1, 2, 3].map(|corner| vector(record, corner));
            mesh.push(corners)
                .with_context(|| format!("triangle {}", index + 1))?;
        }
    }
    let short_end = format!("its header counts {stated} triangles and it holds {present}");
    Ok(Stl {
        mesh: mesh.finish()?,
        short_end: (present < stated).then_some(short_end),
    })
}

fn stated_count(head: &[u8]) -> Option<u64> {
    let bytes = head.get(HEADER_BYTES - 4..)?.first_chunk()?;
    Some(u32::from_le_bytes(*bytes).into())
}

/// A file of the wrong size is read only if it starts like an STL file that is intact.
fn require_believable(head: &[u8]) -> Result<()> {
    let body = &head[HEADER_BYTES..];
    ensure!(
        memchr::memmem::find_iter(body, "\u{fffd}").count() < 3,
        "this binary STL file was mangled by being saved as text: many of its bytes have become \
         the Unicode replacement character; export it again"
    );
    let first: Option<&Record> = body.first_chunk();
    let is_finite = |record| (1..4).all(|corner| is_coordinate(vector(record, corner)));
    ensure!(first.is_none_or(is_finite), NOT_A_MODEL);
    Ok(())
}

fn looks_like_a_triangle(record: &Record) -> bool {
    let [a, b, c] = [1, 2, 3].map(|corner| vector(record, corner));
    let length = vector(record, 0).length();
    let is_normal = length == 0.0 || length.is_nan() || (length - 1.0).abs() < NORMAL_TOLERANCE;
    is_normal && [a, b, c].into_iter().all(is_coordinate)
}

fn is_coordinate(point: Vec3) -> bool {
    point.abs().cmplt(Vec3::splat(MAX_COORDINATE)).all()
}

/// The normal, then the three corners.
#[inline]
fn vector(record: &Record, index: usize) -> Vec3 {
    let numbers = &record.as_chunks().0[3 * index..];
    let number = |axis: usize| f32::from_le_bytes(numbers[axis]);
    Vec3::new(number(0), number(1), number(2))
}
