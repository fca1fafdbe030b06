//! The models of a build, read for planning alone: no field of view is needed.

use anyhow::{Result, ensure};
use glam::DVec2;
use rayon::prelude::*;

use super::job::Job;
use crate::config::{BuildConfig, PartConfig, Role};
use crate::geometry::{Model, Schedule};

pub struct Plate(Vec<(PartConfig, Model)>);

impl Plate {
    pub fn read(build: &BuildConfig) -> Result<Self> {
        let read = |part: &PartConfig| {
            let mut model = match part.role {
                Role::Part => Model::read(&part.file, &part.placement())?,
                Role::Support => Model::read_supports(&part.file, &part.placement())?,
            };
            model.translate(part.shift_mm(model.bounds()));
            Ok((part.clone(), model))
        };
        build
            .parts
            .par_iter()
            .map(read)
            .collect::<Result<_>>()
            .map(Self)
    }

    /// What had to be mended in the models, in sentences.
    pub fn repairs(&self) -> impl Iterator<Item = String> {
        self.0.iter().flat_map(|(part, model)| {
            let repairs = model.repairs.iter();
            repairs.map(|repair| format!("{}: {repair}", part.name))
        })
    }

    pub fn job(&self, schedule: Schedule) -> Result<Job<'_>> {
        Job::new(self.0.iter().map(|(part, model)| (part, model)), schedule)
    }

    /// Stands the models on the plate in their order, `gap_mm` from each other and `border_mm` from
    /// the bed's edges. They form one row along X, or as many rows as `bed_mm` calls for.
    pub fn arrange(&mut self, gap_mm: f64, border_mm: f64, bed_mm: Option<[f64; 2]>) -> Result<()> {
        /// Lets a model fit that fills the bed exactly.
        const ROUNDING_MM: f64 = 1e-6;
        let bed_mm = bed_mm.map_or(DVec2::INFINITY, DVec2::from);
        let limit = bed_mm - border_mm + ROUNDING_MM;
        let (mut corner, mut next_row_mm) = (DVec2::splat(border_mm), border_mm);
        for (PartConfig { name, role, .. }, model) in &mut self.0 {
            ensure!(
                *role == Role::Part,
                "{name} is a support, and arranging would move it from under its part"
            );
            let size = model.bounds().size().truncate();
            if corner.x + size.x > limit.x {
                corner = DVec2::new(border_mm, next_row_mm);
            }
            ensure!(
                (corner + size).cmple(limit).all(),
                "there is no room for {name} ({:.1} x {:.1} mm) on a bed of {} x {} mm",
                size.x,
                size.y,
                bed_mm.x,
                bed_mm.y
            );
            model.translate(corner.extend(0.0) - model.bounds().min);
            next_row_mm = next_row_mm.max(corner.y + size.y + gap_mm);
            corner.x += size.x + gap_mm;
        }
        Ok(())
    }
}
