//! Every layer of a build, sliced when first wanted and then kept.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;

use super::bitmaps::{Bitmaps, is_bitmap};
use super::fill::Fill;
use super::{Cut, Design, Masks, PartId, PartInfo, ReferenceLayer, warnings};
use crate::config::{BuildConfig, Config, PartConfig, Role};
use crate::geometry::{Bounds, Edge, Model, Placement, Schedule};
use crate::image_file::MaskUse;
use crate::raster::Grid;

pub struct Stack {
    grid: Grid,
    schedule: Schedule,
    /// Those of the configuration, then the supports that their files hold.
    parts: Vec<PartInfo>,
    /// One for each part of the configuration, with the id that its supports go by.
    sources: Vec<(Source, PartId)>,
    files: Vec<PathBuf>,
    warnings: Vec<String>,
    layers: Vec<OnceLock<Arc<ReferenceLayer>>>,
}

#[derive(Clone)]
enum Source {
    Model(Model),
    Bitmaps(Bitmaps),
}

impl Stack {
    /// Reads and mends the models. Nothing is sliced yet.
    pub fn open(config: &Config) -> Result<Self> {
        Self::new(&config.build, config.imaging.grid())
    }

    pub fn new<'a>(build: &'a BuildConfig, grid: Grid) -> Result<Self> {
        let schedule = build.read_schedule()?;
        let read = |alike: &'a [PartConfig]| (alike, Source::read(&alike[0], &grid, &schedule));
        let groups = build.parts.par_chunk_by(PartConfig::reads_as);
        let sources: Vec<_> = groups.map(read).collect();
        let info = |part: &PartConfig| PartInfo {
            name: part.name.clone(),
            role: part.role,
        };
        let mut stack = Self {
            grid,
            schedule,
            parts: build.parts.iter().map(info).collect(),
            sources: Vec::new(),
            files: build.schedule.iter().cloned().collect(),
            warnings: Vec::new(),
            layers: Vec::new(),
        };
        for (alike, source) in sources {
            let source = source?;
            for part in alike {
                let added = stack.add(part, source.placed_as(part));
                added.with_context(|| part.file.display().to_string())?;
            }
        }
        let of_layers = warnings::of_layers(build, &stack.schedule, stack.layer_count());
        stack.warnings.extend(of_layers);
        Ok(stack)
    }

    /// One part, whose `layers` are the masks in turn, or are all the one mask.
    pub fn of_masks(masks: Masks, layers: RangeInclusive<u32>, schedule: Schedule) -> Result<Self> {
        let (grid, pages) = (masks.grid(), masks.pages);
        let (path, count) = (pages[0].path.clone(), layers.clone().count());
        ensure!(
            pages.len() == 1 || pages.len() == count,
            "{} has {} masks, and the images are {count} layers",
            path.display(),
            pages.len()
        );
        let usage = match pages.len() {
            1 => MaskUse::Alone,
            _ => MaskUse::InStack,
        };
        let (last, as_it_is) = (*layers.end(), Placement::default());
        let bitmaps = Bitmaps::new(pages, layers, usage, grid.fov_mm, &schedule, &as_it_is)?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        Ok(Self {
            grid,
            schedule,
            parts: vec![PartInfo {
                name: name.into_owned(),
                role: Role::Part,
            }],
            files: vec![path],
            warnings: Vec::from_iter(bitmaps.warning.clone()),
            sources: vec![(Source::Bitmaps(bitmaps), 0)],
            layers: vec![OnceLock::new(); last as usize],
        })
    }

    fn add(&mut self, part: &PartConfig, source: Source) -> Result<()> {
        let layer_count = self.schedule.layer_count(source.bounds().max.z)? as usize;
        (self.layers).resize(layer_count.max(self.layers.len()), OnceLock::new());
        let mut supports_id = self.sources.len();
        match &source {
            Source::Bitmaps(bitmaps) => {
                self.files.extend(bitmaps.files());
                self.warnings.extend(bitmaps.warning.clone());
            }
            Source::Model(model) => {
                self.files.push(part.file.clone());
                let of_model = warnings::of_model(part, model, &self.grid, &self.schedule);
                self.warnings.extend(of_model);
                if part.role == Role::Part && !model.supports.is_empty() {
                    supports_id = self.parts.len();
                    self.parts.push(PartInfo {
                        name: format!("{} (supports)", part.name),
                        role: Role::Support,
                    });
                }
            }
        }
        (self.warnings).extend(warnings::of_place(part, source.bounds(), &self.grid));
        self.sources.push((source, supports_id as PartId));
        Ok(())
    }

    pub fn grid(&self) -> Grid {
        self.grid
    }

    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// The parts of the configuration that are not folders of bitmaps.
    pub fn models(&self) -> impl Iterator<Item = (PartId, &Model)> {
        let sources = (0..).zip(&self.sources);
        sources.filter_map(|(id, (source, _))| match source {
            Source::Model(model) => Some((id, model)),
            Source::Bitmaps(_) => None,
        })
    }

    /// Of each part of the configuration, with the supports in its file.
    pub fn extents(&self) -> impl Iterator<Item = Bounds> {
        self.sources.iter().map(|(source, _)| source.bounds())
    }

    /// The layers whose planes cut `bounds`, if any do.
    pub fn layers_within(&self, bounds: Bounds) -> Option<RangeInclusive<u32>> {
        let below = |z_mm| self.schedule.layer_count(z_mm).ok();
        Some(below(bounds.min.z)? + 1..=below(bounds.max.z)?).filter(|layers| !layers.is_empty())
    }

    /// Every file that the layers depend on.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// What was repaired, and what looks like a mistake in the set-up.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Slices at any height, and keeps nothing.
    pub fn slice(&self, z_mm: f64) -> Result<ReferenceLayer> {
        self.slice_on(&self.grid, z_mm)
    }

    /// The same for any field of view.
    pub fn slice_on(&self, grid: &Grid, z_mm: f64) -> Result<ReferenceLayer> {
        let mut fill = Fill::new(grid);
        self.cut(z_mm, |id, edge| fill.add(id, edge))?;
        Ok(fill.finish(|id| (self.parts[usize::from(id)].role == Role::Support, id)))
    }

    /// Gives the edges of every part's section, in no order.
    pub fn cut(&self, z_mm: f64, mut emit: impl FnMut(PartId, Edge)) -> Result<()> {
        for (id, (source, supports_id)) in (0..).zip(&self.sources) {
            match source {
                Source::Bitmaps(bitmaps) => bitmaps.cut(z_mm, |edge| emit(id, edge))?,
                Source::Model(model) => {
                    for (body, id) in [(&model.part, id), (&model.supports, *supports_id)] {
                        body.cut(z_mm, |edge| emit(id, edge));
                    }
                }
            }
        }
        Ok(())
    }

    /// Slices every layer on all cores, calling `tick` after each.
    ///
    /// It has threads of its own, at a low priority, so that frames are judged meanwhile.
    pub fn precompute(&self, tick: impl Fn() + Sync) -> Result<()> {
        let pool = rayon::ThreadPoolBuilder::new()
            .thread_name(|number| format!("precompute-{number}"))
            .start_handler(|_| lower_thread_priority())
            .build()?;
        let layers = (1..=self.layer_count()).into_par_iter();
        pool.install(|| layers.try_for_each(|layer| self.layer(layer).map(|_| tick())))
    }
}

impl Design for Stack {
    fn parts(&self) -> &[PartInfo] {
        &self.parts
    }

    fn layer_count(&self) -> u32 {
        self.layers.len() as u32
    }

    fn top_mm(&self, layer: u32) -> f64 {
        self.schedule.top_mm(layer)
    }

    fn outline(&self, z_mm: f64) -> Result<Vec<Cut>> {
        let mut owners: Vec<_> = (0..self.parts.len() as PartId).collect();
        for (id, &(_, supports_id)) in (0..).zip(&self.sources) {
            owners[usize::from(supports_id)] = id;
        }
        let mut cuts = Vec::new();
        self.cut(z_mm, |id, edge| {
            cuts.push(Cut {
                part: owners[usize::from(id)],
                is_judged: self.parts[usize::from(id)].role == Role::Part,
                edge,
            });
        })?;
        Ok(cuts)
    }

    fn bottom_mm(&self, part: PartId) -> f64 {
        self.sources[usize::from(part)].0.bounds().min.z
    }

    fn layer(&self, layer: u32) -> Result<Arc<ReferenceLayer>> {
        let index = (layer as usize).checked_sub(1);
        let Some(kept) = index.and_then(|index| self.layers.get(index)) else {
            return Ok(ReferenceLayer::empty(self.grid.width, self.grid.height).into());
        };
        if let Some(image) = kept.get() {
            return Ok(Arc::clone(image));
        }
        // Sliced outside the cell, so that a verdict never waits for a low-priority thread.
        let image = self.slice(self.schedule.plane_mm(layer))?;
        // A clone has no spare capacity.
        Ok(Arc::clone(kept.get_or_init(|| image.clone().into())))
    }
}

impl Source {
    fn read(part: &PartConfig, grid: &Grid, schedule: &Schedule) -> Result<Self> {
        let (path, placement) = (&part.file, &part.placement());
        if path.is_dir() || is_bitmap(path) {
            let fov_mm = part.fov_mm.unwrap_or(grid.fov_mm);
            return Bitmaps::open(path, fov_mm, schedule, placement)
                .map(Self::Bitmaps)
                .with_context(|| format!("cannot read {}", path.display()));
        }
        ensure!(
            part.fov_mm.is_none(),
            "{} is no folder of bitmaps, so it takes no `fov_mm`",
            path.display()
        );
        match part.role {
            Role::Part => Model::read(path, placement).map(Self::Model),
            Role::Support => Model::read_supports(path, placement).map(Self::Model),
        }
    }

    fn placed_as(&self, part: &PartConfig) -> Self {
        let (mut placed, shift_mm) = (self.clone(), part.shift_mm(self.bounds()));
        match &mut placed {
            Self::Model(model) => model.translate(shift_mm),
            Self::Bitmaps(bitmaps) => bitmaps.translate(shift_mm),
        }
        placed
    }

    fn bounds(&self) -> Bounds {
        match self {
            Self::Model(model) => model.bounds(),
            Self::Bitmaps(bitmaps) => bitmaps.bounds,
        }
    }
}

/// Only Linux gives a thread a priority of its own. If it refuses, slicing is merely less polite.
fn lower_thread_priority() {
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(5);
}
