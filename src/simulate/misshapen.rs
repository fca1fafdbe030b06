//! Seeds thin features of the wrong section. Their edges stay within the tolerance band.

use super::defects::Melted;
use super::section::Section;
use super::truth::Event;
use crate::raster::Mask;

/// The range of widths of the features and channels that are changed.
const WIDTHS_MM: [f64; 2] = [0.4, 0.85];
/// They lie this far from wider ones.
const APART_MM: f64 = 0.6;
const THINNED_MM: f64 = 0.17;
const THICKENED_MM: f64 = 0.27;
/// As shares of the design: the most section that a thinned feature keeps, and the least that a
/// thickened one has.
const THIN_SHARE: f64 = 0.38;
const THICK_SHARE: f64 = 2.3;

impl Section<'_> {
    /// The layer with one part's narrow features changed, if that is surely a no-go.
    pub fn misshapen(&self, event: Event) -> Option<Melted> {
        if !self.limits.are_usual {
            return None;
        }
        self.part_ids().into_iter().find_map(|part| {
            let part = self.of_part(part);
            let shape = match event {
                Event::ClosedChannels => {
                    let channels = self
                        .narrow(&self.solid.complement())
                        .within(&self.grown(&part, APART_MM));
                    let channels = channels.within(&self.seen);
                    self.is_surely_no_go(&channels)
                        .then(|| self.solid.union(&self.grown(&channels, self.pixel_mm())))?
                }
                _ => self.with_other_section(
                    &self.narrow(&self.solid).within(&part).within(&self.judged),
                    event,
                )?,
            };
            Some(self.reshaped(shape, Vec::new()))
        })
    }

    fn with_other_section(&self, features: &Mask, event: Event) -> Option<Mask> {
        let others = self.solid.without(features);
        let built = match event {
            Event::ThinFeatures => {
                self.shrunk(features, THINNED_MM + self.limits.oversize_mm.max(0.0))
            }
            _ => self.grown(features, THICKENED_MM).without(&others),
        };
        let share = self.area_mm2(&built) / self.area_mm2(features);
        let change_px = built.area_px().abs_diff(features.area_px());
        // Features that are mixed with sound ones are diluted in any window.
        let neighbours = self.grown(features, 2.0 * APART_MM).within(&others);
        let are_apart = 5 * neighbours.area_px() < features.area_px();
        (are_apart
            && change_px >= 2 * self.sure_no_go_px()
            && !(THIN_SHARE..THICK_SHARE).contains(&share))
        .then(|| others.union(&built))
    }

    /// What is neither too fine nor too wide of `bodies`, away from what is wide.
    fn narrow(&self, bodies: &Mask) -> Mask {
        let opened =
            |width_mm: f64| self.grown(&self.shrunk(bodies, width_mm / 2.0), width_mm / 2.0);
        let [fine, wide] = WIDTHS_MM.map(opened);
        fine.without(&self.grown(&wide, APART_MM))
    }
}
