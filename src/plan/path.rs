//! The beam's path through one layer: for each part, its contours and then its hatch.

use super::fill::{HatchBlock, fill};
use super::region::{Region, Ring, Segment};
use super::settings::{Beam, Strategy, VectorKind};
use crate::geometry::{Rect, ring_edges};

/// One part's area in one layer.
#[derive(Clone, Debug)]
pub struct PartSection {
    /// The part's index in its job.
    pub part: usize,
    pub region: Region,
}

/// The path through one section, in scan order.
#[derive(Clone, Debug)]
pub struct PartPath {
    pub section: PartSection,
    pub contours: Vec<(VectorKind, Ring)>,
    pub blocks: Vec<HatchBlock>,
    /// The area of the shapes that are too thin to get any track.
    pub skipped_mm2: f64,
}

impl PartPath {
    pub fn new(section: PartSection, strategy: &Strategy, layer: u32) -> Self {
        let (mut contours, mut blocks, mut skipped_mm2) = (Vec::new(), Vec::new(), 0.0);
        for shape in section.region.clone().into_shapes() {
            let before = (contours.len(), blocks.len());
            // Each is offset from the outline itself, so that no error adds up.
            let insets = strategy
                .contours
                .iter()
                .map(|&(kind, mm)| (kind, shape.shrunk(mm)));
            for (kind, contour) in insets.take_while(|(_, contour)| !contour.is_empty()) {
                contours.extend(contour.rings().map(|ring| (kind, ring.clone())));
            }
            let inside = shape.shrunk(strategy.hatch_inset_mm);
            blocks.extend(fill(&inside, strategy, layer));
            if before == (contours.len(), blocks.len()) {
                skipped_mm2 += shape.area_mm2();
            }
        }
        Self {
            section,
            contours,
            blocks,
            skipped_mm2,
        }
    }

    pub fn hatch(&self) -> impl Iterator<Item = Segment> {
        self.blocks.iter().flatten().copied()
    }
}

/// The path through one layer.
#[derive(Clone, Debug)]
pub struct LayerPath {
    pub layer: u32,
    pub top_mm: f64,
    pub thickness_mm: f64,
    pub parts: Vec<PartPath>,
}

impl LayerPath {
    /// Every straight stretch with the beam on, in scan order.
    pub fn vectors(&self) -> impl Iterator<Item = (VectorKind, Segment)> {
        self.parts.iter().flat_map(|part| {
            let contours = part.contours.iter();
            let contours = contours.flat_map(|(kind, ring)| ring_edges(ring).map(|e| (*kind, e)));
            contours.chain(part.hatch().map(|vector| (VectorKind::Hatch, vector)))
        })
    }

    pub fn regions(&self) -> impl Iterator<Item = &Region> {
        self.parts.iter().map(|part| &part.section.region)
    }

    pub fn bounds(&self) -> Rect {
        Rect::of(self.regions().flat_map(Region::corners))
    }

    pub fn totals(&self) -> Totals {
        let mut totals = Totals::default();
        let mut place = None;
        self.vectors().for_each(|(kind, [start, end])| {
            totals.vectors += 1;
            totals.lengths_mm[kind as usize] += start.distance(end);
            totals.jump_mm += place.replace(end).map_or(0.0, |from| start.distance(from));
        });
        totals.area_mm2 = self.regions().map(Region::area_mm2).sum();
        totals.perimeter_mm = self.regions().map(Region::perimeter_mm).sum();
        totals.volume_mm3 = totals.area_mm2 * self.thickness_mm;
        let skipped_mm2: f64 = self.parts.iter().map(|part| part.skipped_mm2).sum();
        totals.skipped_mm3 = skipped_mm2 * self.thickness_mm;
        totals
    }
}

/// The size of a path and of the sections that it melts, in one layer or summed over many.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Totals {
    pub vectors: u64,
    /// By [`VectorKind`].
    lengths_mm: [f64; 3],
    pub jump_mm: f64,
    pub area_mm2: f64,
    pub perimeter_mm: f64,
    pub volume_mm3: f64,
    pub skipped_mm3: f64,
}

impl Totals {
    pub fn hatch_mm(&self) -> f64 {
        self.lengths_mm[VectorKind::Hatch as usize]
    }

    pub fn contour_mm(&self) -> f64 {
        self.lengths_mm[VectorKind::OuterContour as usize]
            + self.lengths_mm[VectorKind::InnerContour as usize]
    }

    pub fn energy_j(&self, beam: &Beam) -> f64 {
        self.weighted(|kind| beam.line_energy_j_mm(kind))
    }

    /// The time to scan the path, jumps included.
    pub fn scan_s(&self, beam: &Beam) -> f64 {
        self.weighted(|kind| beam.speed_mm_s(kind).recip()) + self.jump_mm / beam.jump_speed_mm_s
    }

    /// Sums the length of each kind of vector, times what a millimetre of it costs.
    pub fn weighted(&self, per_mm: impl Fn(VectorKind) -> f64) -> f64 {
        let each = VectorKind::ALL.map(|kind| self.lengths_mm[kind as usize] * per_mm(kind));
        each.iter().sum()
    }
}

impl std::ops::AddAssign for Totals {
    fn add_assign(&mut self, other: Self) {
        self.vectors += other.vectors;
        self.lengths_mm = [0, 1, 2].map(|kind| self.lengths_mm[kind] + other.lengths_mm[kind]);
        self.jump_mm += other.jump_mm;
        self.area_mm2 += other.area_mm2;
        self.perimeter_mm += other.perimeter_mm;
        self.volume_mm3 += other.volume_mm3;
        self.skipped_mm3 += other.skipped_mm3;
    }
}

#[cfg(test)]
impl LayerPath {
    /// Layer 1 of a part with this section, 0.1 mm thick.
    pub fn of(region: Region, strategy: &Strategy) -> Self {
        Self {
            layer: 1,
            top_mm: 0.1,
            thickness_mm: 0.1,
            parts: vec![PartPath::new(PartSection { part: 0, region }, strategy, 1)],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::settings::Settings;

    #[test]
    fn a_square_has_the_lengths_time_and_energy_worked_out_by_hand() {
        let Settings { strategy, beam, .. } = Settings::parse(
            "hatch_mm = 1\ninner_contours = 1\npower_w = 100\ncontour_power_w = 50\n\
             speed_mm_s = 6\ncontour_speed_mm_s = 9\ninner_contour_speed_mm_s = 7",
        );
        let totals = LayerPath::of(Region::rectangle([0., 0., 10., 10.]), &strategy).totals();
        // Contours of 4 x 9 mm and 4 x 7 mm, 4 s each, and 6 lines of 6 mm in 6 s.
        assert_eq!(totals.vectors, 14);
        assert!((totals.contour_mm() - 64.0).abs() < 1e-5);
        assert!((totals.hatch_mm() - 36.0).abs() < 1e-5);
        assert!((totals.scan_s(&beam) - 14.0).abs() < 1e-3);
        assert!((totals.energy_j(&beam) - 1000.0).abs() < 1e-3);
    }
}
