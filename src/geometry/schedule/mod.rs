//! The heights of a build's layers, and the file that lists them.

mod file;

use std::fmt;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::{flat_face_tolerance_mm, just_below_mm, limits};
use crate::format::rounded;
use crate::text;

/// Layers count from 1. Above the last listed layer, its thickness carries on.
#[derive(Clone, Debug, PartialEq)]
pub struct Schedule {
    /// Rising, and never empty.
    tops_mm: Vec<f64>,
}

impl Schedule {
    pub fn uniform(thickness_mm: f64) -> Result<Self> {
        Self::from_tops(vec![thickness_mm])
    }

    pub fn from_tops(tops_mm: Vec<f64>) -> Result<Self> {
        ensure!(!tops_mm.is_empty(), "no layer is listed");
        let mut schedule = Self {
            tops_mm: Vec::new(),
        };
        for top_mm in tops_mm {
            schedule.push(top_mm)?;
        }
        Ok(schedule)
    }

    /// Reads what [`Display`](fmt::Display) writes: a heading, then a layer on each line.
    pub fn read(path: &Path) -> Result<Self> {
        file::parse(&text::read(path)?).with_context(|| path.display().to_string())
    }

    fn push(&mut self, top_mm: f64) -> Result<()> {
        let layer = self.tops_mm.len() + 1;
        ensure!(
            layer <= limits::LAYERS as usize,
            "more than {} layers are listed",
            limits::LAYERS
        );
        let below_mm = self.tops_mm.last().copied().unwrap_or(0.0);
        ensure!(
            limits::LAYER_MM.contains(&(top_mm - below_mm)),
            "layer {layer} would reach from {} to {top_mm} mm; each height is a layer's top, from \
             {} to {} mm above the one before",
            tidy(below_mm),
            limits::LAYER_MM.start(),
            limits::LAYER_MM.end()
        );
        self.tops_mm.push(top_mm);
        Ok(())
    }

    /// How many layers are listed: 1 for a uniform schedule.
    pub fn listed_layers(&self) -> u32 {
        self.tops_mm.len() as u32
    }

    /// The height of a layer's top. Layer 0 is the plate.
    pub fn top_mm(&self, layer: u32) -> f64 {
        let listed = |layer: u32| {
            let index = layer.checked_sub(1);
            index.map_or(0.0, |index| self.tops_mm[index as usize])
        };
        let last = self.listed_layers();
        tidy(match layer.checked_sub(last) {
            None => listed(layer),
            Some(beyond) => listed(last) + f64::from(beyond) * (listed(last) - listed(last - 1)),
        })
    }

    pub fn thickness_mm(&self, layer: u32) -> f64 {
        tidy(self.top_mm(layer) - self.top_mm(layer.saturating_sub(1)))
    }

    /// The height at which a layer is sliced: its middle.
    pub fn plane_mm(&self, layer: u32) -> f64 {
        self.top_mm(layer) - self.thickness_mm(layer) / 2.0
    }

    /// The layer that holds a height; the first for any height under the plate.
    pub fn layer_at(&self, z_mm: f64) -> u32 {
        leading_layers(|layer| self.top_mm(layer) < just_below_mm(z_mm)) + 1
    }

    /// How many layers it takes to build something whose top is at `height_mm`.
    pub fn layer_count(&self, height_mm: f64) -> Result<u32> {
        let reach_mm = height_mm + flat_face_tolerance_mm(height_mm);
        let count = leading_layers(|layer| self.plane_mm(layer) <= reach_mm);
        ensure!(
            count <= limits::LAYERS,
            "a height of {height_mm:.3} mm takes more than {} layers, which is the limit; check \
             the layer thickness and the model's units",
            limits::LAYERS
        );
        Ok(count)
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "z_mm")?;
        (1..=self.listed_layers()).try_for_each(|layer| writeln!(out, "{}", self.top_mm(layer)))
    }
}

/// How many layers from the first satisfy `holds`, up to one more than the limit.
fn leading_layers(holds: impl Fn(u32) -> bool) -> u32 {
    let (mut low, mut high) = (0, limits::LAYERS + 1);
    while low < high {
        let middle = (low + high).div_ceil(2);
        if holds(middle) {
            low = middle;
        } else {
            high = middle - 1;
        }
    }
    low
}

/// Rounds to a picometre, so that 212 layers of 0.05 mm print as 10.6.
fn tidy(length_mm: f64) -> f64 {
    rounded(length_mm, 9)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uniform_layers_are_sliced_in_the_middle_and_report_their_top() {
        let schedule = Schedule::uniform(0.05).unwrap();
        assert_eq!(schedule.top_mm(212), 10.6);
        assert!((schedule.plane_mm(212) - 10.575).abs() < 1e-12);
        assert_eq!(schedule.layer_at(10.6), 212);
        assert_eq!(schedule.layer_count(64.3_f32.into()).unwrap(), 1286);
        assert_eq!(schedule.layer_count(0.075).unwrap(), 2);
        assert_eq!(schedule.layer_count(-1.0).unwrap(), 0);
        assert!(schedule.layer_count(1e5).is_err());
    }

    #[test]
    fn a_list_reads_back_and_its_last_thickness_carries_on() {
        let schedule = Schedule::from_tops(vec![0.1, 0.15, 0.35]).unwrap();
        assert_eq!(file::parse(&schedule.to_string()).unwrap(), schedule);
        assert_eq!(schedule.thickness_mm(2), 0.05);
        assert_eq!(schedule.top_mm(5), 0.75);
    }
}
