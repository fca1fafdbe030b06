//! One stored build, or one part of it, as it stood when it was opened.

use std::ops::RangeInclusive;

use anyhow::{Context, ensure};

use super::part;
use crate::config::Role;
use crate::gauge::{Deviation, DeviationImage};
use crate::inspector::ImageKind;
use crate::raster::Mask;
use crate::store::{
    Build, BuildPart, EventId, Setup, Slot, Store, StoredResult, read_deviation_png,
};

pub struct Record<'a> {
    pub(super) store: &'a Store,
    pub(super) build: Build,
    pub(super) setup: Setup,
    /// The one part that the results are narrowed to.
    pub(super) part: Option<BuildPart>,
    /// Later results are left out, so that every pass over a running build sees the same layers.
    last_event: EventId,
}

/// How much of a build to export. What is absent sets no bound.
#[derive(Clone, Copy, Debug, Default)]
pub struct Selection {
    pub from: Option<u32>,
    pub to: Option<u32>,
    pub fov_mm: Option<[f64; 4]>,
    pub z_step_mm: Option<f64>,
}

/// A selection that does not fit the build: the fault is in the request, and not in the data.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Unfit(pub(super) String);

impl<'a> Record<'a> {
    pub fn open(store: &'a Store, build: Build) -> anyhow::Result<Self> {
        Ok(Self {
            setup: store.setup(build.id)?,
            last_event: store.last_event()?,
            store,
            build,
            part: None,
        })
    }

    /// The record of the part `name` alone, or without one of the whole build.
    pub fn of_part(self, name: Option<&str>) -> Result<Self, Unfit> {
        const MAX_NAMED: usize = 20;
        let Some(name) = name else { return Ok(self) };
        let judged = || {
            self.build
                .parts
                .iter()
                .filter(|part| part.role == Role::Part)
        };
        let Some(part) = judged().find(|part| part.name == name).cloned() else {
            let names = Vec::from_iter(judged().take(MAX_NAMED).map(|part| &part.name));
            let id = self.build.id;
            return Err(Unfit(format!(
                "build {id} has no part {name:?}; it has {names:?}"
            )));
        };
        let part = Some(part);
        Ok(Self { part, ..self })
    }

    /// Whether it has results, and all of them were stored in format 1.
    pub(super) fn is_all_of_format_1(&self) -> anyhow::Result<bool> {
        let mut judging = self.store.settings(self.build.id)?;
        judging.retain(|settings| !settings.layers.is_empty());
        Ok(judging.last().is_some_and(|last| last.is_from_format_1))
    }

    pub(super) fn measures_height(&self) -> anyhow::Result<bool> {
        let settings = self.store.settings(self.build.id)?;
        Ok(settings.iter().any(|one| one.get("height").is_object()))
    }

    pub(super) fn part_name(&self) -> Option<&str> {
        self.part.as_ref().map(|part| part.name.as_str())
    }

    /// The layers of the design.
    pub(super) fn layers(&self) -> RangeInclusive<u32> {
        (self.part.as_ref()).map_or(1..=self.build.layer_count, BuildPart::layers)
    }

    /// A result as it concerns this record, if it does.
    pub(super) fn narrow(&self, mut stored: StoredResult) -> Option<StoredResult> {
        let Some(part) = &self.part else {
            return Some(stored);
        };
        part::narrow(&mut stored.result, part, &self.build.parts);
        part.layers()
            .contains(&stored.result.layer)
            .then_some(stored)
    }

    /// Each layer's latest result, in layer order.
    pub(super) fn results(
        &self,
        selection: &Selection,
    ) -> impl Iterator<Item = anyhow::Result<StoredResult>> {
        let layers = selection.from.unwrap_or(0)..=selection.to.unwrap_or(u32::MAX);
        let is_wanted = move |stored: &StoredResult| {
            stored.event <= self.last_event && layers.contains(&stored.result.layer)
        };
        let all = self.store.each_layer(self.build.id);
        all.filter(move |stored| stored.as_ref().map_or(true, &is_wanted))
            .filter_map(|stored| stored.map(|stored| self.narrow(stored)).transpose())
    }

    /// Past the design, layers are as thick as its last.
    pub(super) fn top_mm(&self, layer: u32) -> f64 {
        let (tops_mm, layer) = (&self.setup.tops_mm, layer as usize);
        tops_mm
            .get(layer)
            .copied()
            .unwrap_or_else(|| match tops_mm[..] {
                [.., below_mm, last_mm] => {
                    last_mm + (layer + 1 - tops_mm.len()) as f64 * (last_mm - below_mm)
                }
                _ => layer as f64 * self.build.layer_thickness_mm,
            })
    }

    /// The bottom of the first layer and the top of the last.
    pub(super) fn span_mm(&self, layers: &RangeInclusive<u32>) -> [f64; 2] {
        [layers.start().saturating_sub(1), *layers.end()].map(|layer| self.top_mm(layer))
    }

    pub(super) fn thickness_mm(&self, layer: u32) -> f64 {
        let [bottom_mm, top_mm] = self.span_mm(&(layer..=layer));
        top_mm - bottom_mm
    }

    /// What stands in for a layer with no image.
    pub(super) fn no_data(&self) -> DeviationImage {
        let [width, height] = self.build.size_px;
        Mask::full(width, height).relabel(|()| Some(Deviation::NoData))
    }

    pub(super) fn deviation(&self, slot: Slot) -> anyhow::Result<Option<DeviationImage>> {
        let [width, height] = self.build.size_px;
        let Some(png) = self.store.image(slot, ImageKind::Deviation)? else {
            return Ok(None);
        };
        let read = || {
            let image = read_deviation_png(&png)?;
            ensure!(
                [image.width(), image.height()] == [width, height],
                "it is not {width} x {height} px"
            );
            Ok(Some(image))
        };
        read().with_context(|| {
            let folder = self.store.folder().display();
            format!(
                "cannot read deviation.png of layer {} of build {} in {folder}",
                slot.layer, slot.build
            )
        })
    }
}
