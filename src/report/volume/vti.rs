//! The volume as VTK image data, for ParaView.

use std::io::{self, Write};

use super::LEGEND;
use super::slices::{RowOrder, Slices};
use crate::report::spool::Spool;

/// Writes one point for each voxel, at its centre in build coordinates.
pub fn write_vti(slices: &Slices, out: &mut dyn Write) -> anyhow::Result<()> {
    let grid = slices.volume.grid;
    // The sizes of all blocks come before the first block, so the blocks wait on disk.
    let mut blocks = Spool::new()?;
    let mut sizes = vec![slices.count, grid.width * grid.height, 0];
    slices.for_each_compressed(RowOrder::BottomFirst, |block| {
        sizes.push(block.len());
        Ok(blocks.write_all(block)?)
    })?;

    let extent = format!(
        "0 {} 0 {} 0 {}",
        grid.width - 1,
        grid.height - 1,
        slices.count - 1
    );
    let [x, y] = grid.mm_of([0.0, (grid.height - 1) as f64]);
    let [dx, dy] = grid.pixel_mm();
    let (z, dz) = (slices.middle_mm(0), slices.step_mm);
    write!(
        out,
        r#"<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64" compressor="vtkZLibDataCompressor">
  <!-- Millimetres. {LEGEND}. -->
  <ImageData WholeExtent="{extent}" Origin="{x} {y} {z}" Spacing="{dx} {dy} {dz}">
    <Piece Extent="{extent}">
      <PointData Scalars="deviation">
        <DataArray type="UInt8" Name="deviation" format="appended" offset="0"/>
      </PointData>
    </Piece>
  </ImageData>
  <AppendedData encoding="raw">
    _"#
    )?;
    for size in sizes {
        out.write_all(&(size as u64).to_le_bytes())?;
    }
    io::copy(&mut blocks.rewind()?, out)?;
    Ok(out.write_all(b"\n  </AppendedData>\n</VTKFile>\n")?)
}
