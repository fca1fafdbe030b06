//! What a sound bed shows besides flat melt on flat powder. Amplitudes are estimates.

use fastrand::Rng;
use glam::DVec2;

use super::random::{Draw, NORMAL, Texture};
use super::section::{Ellipse, Section};
use crate::config::SimulateConfig;
use crate::raster::{Grid, Mask, Plane};

const HALO_MM: f64 = 1.5;
const MOAT_MM: f64 = 0.35;
const RELIEF_MM: f64 = 0.15;
const CONTOUR_MM: f64 = 0.5;
const GROOVE_MM: [f64; 2] = [0.5, 0.7];
const RAKE_LINE_MM: f64 = 0.15;
/// Thin powder is patchy at this scale, by this share of what shows through it.
const PATCH_MM: f64 = 0.8;
const PATCHINESS: f32 = 0.25;
/// The powder over the start plate halves what shows of it at this depth.
const HALVING_MM: f64 = 0.08;
/// The tank's radius, as a share of half of the frame's diagonal.
const TANK_SHARE: f64 = 0.92;

pub struct Looks {
    machine: SimulateConfig,
    grid: Grid,
    patches: Texture,
    /// Decides each part's melt settings.
    seed: u64,
}

impl Looks {
    pub fn new(machine: &SimulateConfig, grid: Grid, rng: &mut Rng) -> Self {
        Self {
            machine: machine.clone(),
            grid,
            patches: Texture::new(PATCH_MM / grid.mean_pixel_mm(), rng),
            seed: rng.u64(..),
        }
    }

    /// Adds them to the shares of melt of a layer that was melted as `shape`, over `below`, with
    /// `depth_mm` of powder under it.
    pub fn paint(
        &self,
        shares: &mut Plane,
        section: &Section,
        shape: &Mask,
        below: &Mask,
        depth_mm: f64,
        rng: &mut Rng,
    ) {
        self.paint_melt(shares, section, shape);
        let machine = &self.machine;
        let everywhere = Mask::full(self.grid.width, self.grid.height);
        // Whatever brightens the powder leaves the melt as it is.
        let mut lift =
            |amplitude: f64, place: &dyn Fn() -> Mask, by: &dyn Fn(usize, usize) -> f32| {
                if amplitude != 0.0 {
                    change(shares, &place(), |column, row, share| {
                        share + amplitude as f32 * by(column, row) * (1.0 - share).max(0.0)
                    });
                }
            };
        let patches = self.patches.moved(rng);
        let patchy = |column: usize, row| {
            (1.0 + PATCHINESS * patches.row(row)[column % Texture::SIDE_PX]).max(0.0)
        };
        let powder = || section.solid.union(shape).complement();
        let inside = || section.shrunk(shape, section.pixel_mm());
        let halo = || section.grown(shape, HALO_MM).without(&inside());
        lift(machine.halo, &halo, &|_, _| 1.0);
        let buried = || below.without(&section.solid);
        lift(machine.buried_top, &buried, &patchy);
        let start_plate = machine.start_plate * 0.5f64.powf(depth_mm / HALVING_MM);
        lift(start_plate, &powder, &patchy);
        lift(machine.tank_wall, &|| self.tank_wall(section), &|_, _| 1.0);
        if machine.rake_lines > 0.0 {
            let lines = self.rake_lines(rng);
            lift(machine.rake_lines, &powder, &|_, row| lines[row]);
        }
        if machine.moat > 0.0 {
            let near = self.blurred(shape, MOAT_MM);
            lift(-2.0 * machine.moat, &powder, &|column, row| {
                near.row(row)[column].min(0.5)
            });
        }
        if machine.edge_relief > 0.0 {
            let height = self.blurred(shape, RELIEF_MM);
            let steepest =
                (self.grid.pixel_mm()[0] / (RELIEF_MM * std::f64::consts::TAU.sqrt())) as f32;
            change(shares, &everywhere, |column, row, share| {
                let slope = height.row(row)[column] - height.row(row)[column.saturating_sub(1)];
                share + machine.edge_relief as f32 * slope / steepest
            });
        }
    }

    fn paint_melt(&self, shares: &mut Plane, section: &Section, shape: &Mask) {
        let machine = &self.machine;
        let mut scale = |by: f64, place: &dyn Fn() -> Mask| {
            if by != 0.0 {
                change(shares, &place(), |_, _, share| share * (1.0 + by as f32));
            }
        };
        let within = |depth_mm| section.shrunk(shape, depth_mm);
        scale(machine.bright_contour, &|| {
            shape.without(&within(CONTOUR_MM))
        });
        scale(-machine.contour_groove, &|| {
            within(GROOVE_MM[0]).without(&within(GROOVE_MM[1]))
        });
        for part in section.part_ids() {
            let offset = Rng::with_seed(self.seed + u64::from(part))
                .fork()
                .between(-1.0, 1.0);
            scale(machine.part_spread * offset, &|| section.of_part(part));
        }
    }

    /// The metal round a round tank, unless a part covers it.
    fn tank_wall(&self, section: &Section) -> Mask {
        let size_px = DVec2::new(self.grid.width as f64, self.grid.height as f64);
        let radius_mm = TANK_SHARE * (size_px * DVec2::from(self.grid.pixel_mm())).length() / 2.0;
        let tank = section.mask_of(&Ellipse {
            centre_px: size_px / 2.0,
            radii_mm: DVec2::splat(radius_mm),
            direction: DVec2::X,
        });
        tank.union(&section.solid).complement()
    }

    /// A level for each row, with a standard deviation of 1.
    fn rake_lines(&self, rng: &mut Rng) -> Vec<f32> {
        let sigma_px = RAKE_LINE_MM / self.grid.pixel_mm()[1];
        let rows = self.grid.height;
        let white = Plane::new(rows, (0..rows).map(|_| NORMAL.draw(rng)));
        // The blur divides the variance of white noise by this.
        let smoothing = (2.0 * std::f64::consts::PI.sqrt() * sigma_px).max(1.0);
        let gain = smoothing.sqrt() as f32;
        let levels = white.blurred([sigma_px, 0.0]).values;
        levels.into_iter().map(|level| gain * level).collect()
    }

    fn blurred(&self, shape: &Mask, sigma_mm: f64) -> Plane {
        let mut plane = Plane::zeros(self.grid.width, self.grid.height);
        plane.fill(shape, 1.0);
        plane.blurred(self.grid.radii_px(sigma_mm))
    }
}

/// Gives each pixel of `place` a new share, from its column, its row and its old share.
pub fn change(shares: &mut Plane, place: &Mask, new_share: impl Fn(usize, usize, f32) -> f32) {
    let width = shares.width;
    for (row, run) in place.iter() {
        for (column, share) in run
            .columns()
            .zip(&mut shares.values[row * width..][run.columns()])
        {
            *share = new_share(column, row, *share);
        }
    }
}
