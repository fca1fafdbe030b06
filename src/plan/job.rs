//! What is planned: bodies on the plate, and the heights of their layers.

use anyhow::{Context, Result, ensure};
use glam::DVec3;
use rayon::prelude::*;

use super::limits;
use super::path::{LayerPath, PartPath, PartSection};
use super::region::Region;
use super::settings::Strategy;
use crate::config::{BuildConfig, PartConfig, Role};
use crate::geometry::{Body, Bounds, Model, Rect, Schedule};
use crate::reference::Stack;

/// Past this, a binary file's 32-bit numbers no longer hold whole micrometres.
const REACH_MM: f64 = 16_000.0;

pub struct Part<'a> {
    pub name: String,
    pub role: Role,
    pub body: &'a Body,
}

pub struct Job<'a> {
    /// Parts, and then supports.
    parts: Vec<Part<'a>>,
    /// The models whose supports cannot be planned.
    left_out: Vec<&'a str>,
    schedule: Schedule,
    layer_count: u32,
}

impl<'a> Job<'a> {
    pub fn new(
        models: impl IntoIterator<Item = (&'a PartConfig, &'a Model)>,
        schedule: Schedule,
    ) -> Result<Self> {
        let (mut parts, mut left_out) = (Vec::new(), Vec::new());
        for (PartConfig { name, .. }, model) in models {
            let mut add = |name, role, body| parts.push(Part { name, role, body });
            let mut supports = name.clone();
            if !model.part.is_empty() {
                add(name.clone(), Role::Part, &model.part);
                supports += " supports";
            }
            // A support with no thickness is cut at an assumed width, which is not an area to melt.
            match (model.supports.is_empty(), model.supports.is_mesh()) {
                (true, _) => {}
                (false, true) => add(supports, Role::Support, &model.supports),
                (false, false) => left_out.push(name.as_str()),
            }
        }
        ensure!(
            !parts.is_empty(),
            "there is nothing to plan in {}: only supports that are not closed meshes",
            left_out.join(", ")
        );
        parts.sort_by_key(|part| part.role == Role::Support);
        let Bounds { min, max } = parts.iter().map(|part| part.body.bounds()).collect();
        let reach_mm = min.abs().max(max.abs()).max_element();
        ensure!(
            reach_mm <= REACH_MM,
            "the models reach {reach_mm:.0} mm from the origin, and the limit is {REACH_MM} mm; \
             check their units"
        );
        let layer_count = schedule.layer_count(max.z)?;
        ensure!(
            layer_count > 0,
            "there is no layer to plan: the models' top is at Z = {:.3} mm, below the middle of \
             the first layer",
            max.z
        );
        Ok(Self {
            parts,
            left_out,
            schedule,
            layer_count,
        })
    }

    /// The models that a daemon has loaded for `build`.
    pub fn of(stack: &'a Stack, build: &'a BuildConfig) -> Result<Self> {
        ensure!(
            stack.models().count() == build.parts.len(),
            "a part that is given as bitmaps cannot be planned"
        );
        let models = build
            .parts
            .iter()
            .zip(stack.models().map(|(_, model)| model));
        Self::new(models, stack.schedule().clone())
    }

    /// What of the models the plan leaves out, in sentences.
    pub fn omissions(&self) -> impl Iterator<Item = String> {
        let sunk = self.parts.iter().filter_map(|Part { name, body, .. }| {
            let depth_mm = -body.bounds().min.z;
            (depth_mm > self.schedule.plane_mm(1))
                .then(|| format!("{name}: the {depth_mm:.2} mm under the plate is left out"))
        });
        let open = |name| format!("{name}: supports that are not closed meshes are left out");
        sunk.chain(self.left_out.iter().map(open))
    }

    pub fn parts(&self) -> &[Part<'a>] {
        &self.parts
    }

    pub fn names(&self) -> Vec<&str> {
        self.parts.iter().map(|part| part.name.as_str()).collect()
    }

    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    pub fn layer_count(&self) -> u32 {
        self.layer_count
    }

    /// The lowest and highest corner of what is built, from the plate to the last layer's top.
    pub fn corners_mm(&self) -> [DVec3; 2] {
        let Bounds { min, max } = self.parts.iter().map(|part| part.body.bounds()).collect();
        let top_mm = self.schedule.top_mm(self.layer_count);
        [min.with_z(0.0), max.with_z(top_mm)]
    }

    /// Each part's area in a layer. Where parts overlap the first keeps the area, as in the
    /// reference, so nothing is melted twice.
    pub fn sections(&self, layer: u32) -> Vec<PartSection> {
        let plane_mm = self.schedule.plane_mm(layer);
        let mut sections: Vec<(Rect, PartSection)> = Vec::new();
        for (part, Part { body, .. }) in self.parts.iter().enumerate() {
            let mut region = Region::from(body.section(plane_mm));
            let bounds = region.bounds();
            for (_, earlier) in sections.iter().filter(|(other, _)| other.meets(&bounds)) {
                region = region.without(&earlier.region);
            }
            if !region.is_empty() {
                sections.push((bounds, PartSection { part, region }));
            }
        }
        sections.into_iter().map(|(_, section)| section).collect()
    }

    /// Everything that is solid in a layer, whichever part it belongs to.
    pub fn solid(&self, layer: u32) -> Region {
        let plane_mm = self.schedule.plane_mm(layer);
        let regions = self.parts.iter().map(|p| p.body.section(plane_mm).into());
        match <[Region; 1]>::try_from(regions.collect::<Vec<_>>()) {
            Ok([only]) => only,
            Err(regions) => Region::union_of(&regions),
        }
    }

    pub fn require_layer(&self, layer: u32) -> Result<()> {
        let last = self.layer_count;
        ensure!(
            (1..=last).contains(&layer),
            "there is no layer {layer}: the build has layers 1 to {last}"
        );
        Ok(())
    }

    pub fn path(&self, layer: u32, strategy: &Strategy) -> Result<LayerPath> {
        self.path_through(self.sections(layer), layer, strategy)
    }

    /// The path that melts `sections` in place of the layer's own.
    pub fn path_through(
        &self,
        sections: Vec<PartSection>,
        layer: u32,
        strategy: &Strategy,
    ) -> Result<LayerPath> {
        limits::layer_vectors(sections.iter().map(|section| &section.region), strategy)
            .with_context(|| format!("layer {layer}"))?;
        let plan = |section| PartPath::new(section, strategy, layer);
        Ok(self.layer_of(layer, sections.into_iter().map(plan).collect()))
    }

    pub fn layer_of(&self, layer: u32, parts: Vec<PartPath>) -> LayerPath {
        LayerPath {
            layer,
            top_mm: self.schedule.top_mm(layer),
            thickness_mm: self.schedule.thickness_mm(layer),
            parts,
        }
    }

    /// Judges from a few layers whether the whole path is within the limits.
    pub fn require_feasible(&self, strategy: &Strategy) -> Result<()> {
        const SAMPLED_LAYERS: u32 = 24;
        let samples = self.layer_count.min(SAMPLED_LAYERS);
        let layer_of = |sample: u32| 1 + (2 * sample + 1) * self.layer_count / (2 * samples);
        let vectors = |sample| limits::layer_vectors([&self.solid(layer_of(sample))], strategy);
        let sampled: Result<f64> = (0..samples).into_par_iter().map(vectors).sum();
        limits::require_build_vectors(sampled? * f64::from(self.layer_count) / f64::from(samples))
    }
}
