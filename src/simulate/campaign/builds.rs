//! One random build: its parts, its machine and its events, all from a seed.

use fastrand::Rng;
use glam::Vec2;

use super::parts::{self, LAYER_MM, LAYERS, Layout};
use crate::config::{MeltBrightness, SimulateConfig};
use crate::format::rounded;
use crate::simulate::random::Draw;
use crate::simulate::{Event, Plate, Script};

/// Scan sizes, each with the side of its pixels.
const SCANS: [([usize; 2], f64); 6] = [
    ([600, 600], 1.0 / 30.0),
    ([900, 900], 1.0 / 30.0),
    ([750, 750], 0.04),
    ([600, 600], 0.05),
    ([800, 600], 0.05),
    ([600, 600], 1.0 / 15.0),
];

pub struct RandomBuild {
    pub plate: Plate,
    pub script: Script,
    /// One line that says what is hard about it.
    pub conditions: String,
}

impl RandomBuild {
    pub fn new(seed: u64) -> Self {
        use Layout::*;
        let rng = &mut Rng::with_seed(seed).fork();
        let (size_px, pixel_mm) = SCANS[rng.usize(..SCANS.len())];
        let layouts = [
            Mixed,
            Mixed,
            Mixed,
            Mixed,
            Interrupted,
            Lattices,
            Walls,
            OneTinyPart,
        ];
        let layout = layouts[rng.usize(..layouts.len())];
        let raster = if rng.bool() {
            "serpentine"
        } else {
            "unidirectional"
        };
        let mut machine = machine(pixel_mm, layout, rng);
        let looks = add_looks(&mut machine, layout, &mut Rng::with_seed(!seed).fork());
        let [x, y] = size_px.map(|px| thousandths(px as f64 * pixel_mm / 2.0));
        let field_mm = 2.0 * Vec2::new(x as f32, y as f32);
        let polarity = if machine.melt == MeltBrightness::Dark {
            "dark"
        } else {
            "bright"
        };
        let tables = format!(
            "[imaging]\nfov_mm = {:?}\nsize_px = {size_px:?}\nraster = {raster:?}\npolarity = {polarity:?}\n\n[simulate]\n{}",
            [-x, -y, x, y],
            toml::to_string(&machine).expect("plain values serialise"),
        );
        Self {
            plate: Plate {
                name: format!("simulated-{seed}"),
                layer_thickness_mm: LAYER_MM,
                parts: parts::generate(layout, field_mm, pixel_mm as f32, rng),
                tables,
            },
            script: script(seed),
            conditions: format!(
                "{layout:?}, {} x {} px of {:.0} µm, {raster}, {}{looks}",
                size_px[0],
                size_px[1],
                1e3 * pixel_mm,
                in_words(&machine, pixel_mm)
            ),
        }
    }
}

/// Defects come more often than faults of the link, since they vary more.
fn script(seed: u64) -> Script {
    use Event::*;
    let mut events = Event::clear_faults();
    events.extend([
        Drift, Drift, Pores, Pores, Void, Void, Unfused, Unfused, Flake, ShortFeed, LostIsland,
        LostWall,
    ]);
    Script {
        seed,
        layers: 1..=LAYERS,
        events,
        event_rate: 0.55,
        fixed: Default::default(),
    }
}

fn machine(pixel_mm: f64, layout: Layout, rng: &mut Rng) -> SimulateConfig {
    let contrast = rng.log_between(100.0, 1000.0).round();
    let powder_level = rng
        .between(1.8 * contrast + 100.0, 3700.0 - 2.0 * contrast)
        .round();
    // A shift puts part of a wholly solid layer out of sight, and then its verdict tests nothing.
    let is_aligned = rng.chance(if layout == Layout::Interrupted {
        0.6
    } else {
        0.15
    });
    let misalignment = if is_aligned { 0.0 } else { 1.0 };
    let shift_mm = rng.direction() * rng.between(0.0, 1.9) * misalignment;
    let (shading, vignette_share) = (rng.f64(), rng.f64());
    let (is_dark, line_marks, has_60_hz) = (rng.chance(0.1), rng.bool(), rng.bool());
    let mut between = |low, high| thousandths(rng.between(low, high));
    SimulateConfig {
        powder_level,
        contrast,
        melt: if is_dark {
            MeltBrightness::Dark
        } else {
            MeltBrightness::Bright
        },
        blur_mm: between(0.7 * pixel_mm, 2.0 * pixel_mm.min(0.05)),
        edge_roughness_mm: between(0.01, 0.04),
        oversize_mm: between(-0.4 * pixel_mm, 0.06),
        powder_grain: between(0.02, 0.12),
        melt_ridges: between(0.0, 0.05),
        noise: between(0.03, 0.334),
        impulse_share: between(0.0, 2.0) / 1000.0,
        shading: thousandths(shading * (1.0 - vignette_share)),
        vignette: thousandths(shading * vignette_share * contrast / (powder_level + contrast)),
        gain_drift: between(0.0, 0.06),
        hum: between(0.0, 0.15),
        hum_hz: if has_60_hz { 60.0 } else { 50.0 },
        lag_px: between(0.0, 2.0),
        samples_per_px: 1.0 + between(-3.0, 3.0) / 1000.0,
        line_marks,
        shift_mm: shift_mm.to_array().map(thousandths),
        rotation_deg: thousandths(between(-1.8, 1.8) * misalignment),
        scale: 1.0 + between(-0.02, 0.02) * misalignment,
        drift_mm: between(0.0, 0.07) * misalignment,
        ..SimulateConfig::default()
    }
}

/// Gives the machine up to two harmless looks, and names them.
fn add_looks(machine: &mut SimulateConfig, layout: Layout, rng: &mut Rng) -> String {
    let mut looks = vec![
        ("halo", &mut machine.halo, [0.1, 0.33]),
        ("moat", &mut machine.moat, [0.1, 0.4]),
        ("edge relief", &mut machine.edge_relief, [0.2, 0.6]),
        ("bright contour", &mut machine.bright_contour, [0.1, 0.35]),
        ("contour groove", &mut machine.contour_groove, [0.1, 0.3]),
        ("part spread", &mut machine.part_spread, [0.03, 0.1]),
        ("hatch ridges", &mut machine.melt_ridges, [0.1, 0.3]),
        ("wide beam", &mut machine.blur_mm, [0.1, 0.13]),
        ("rake lines", &mut machine.rake_lines, [0.04, 0.13]),
        ("buried top", &mut machine.buried_top, [0.2, 0.45]),
        ("start plate", &mut machine.start_plate, [0.1, 0.35]),
        ("tank wall", &mut machine.tank_wall, [0.8, 1.3]),
        ("droop", &mut machine.droop_per_line, [0.5, 2.0]),
        ("line jitter", &mut machine.line_jitter_px, [0.3, 1.5]),
        ("aspect", &mut machine.aspect, [0.975, 1.025]),
    ];
    // A row's level is read from its powder, which a wholly solid layer does not have.
    if layout != Layout::Interrupted {
        looks.push(("level step", &mut machine.level_step, [-0.6, 0.6]));
        looks.push(("flicker", &mut machine.flicker, [0.04, 0.15]));
    }
    rng.shuffle(&mut looks);
    let count = [0, 1, 1, 2][rng.usize(..4)];
    let set = |(name, value, [low, high]): (&str, &mut f64, [f64; 2])| {
        *value = thousandths(rng.between(low, high));
        format!(", {name} {value}")
    };
    looks.into_iter().take(count).map(set).collect()
}

fn in_words(machine: &SimulateConfig, pixel_mm: f64) -> String {
    let SimulateConfig {
        contrast,
        melt,
        noise,
        hum,
        lag_px,
        shift_mm,
        rotation_deg,
        scale,
        ..
    } = *machine;
    let shading = machine.shading + machine.vignette * (machine.powder_level + contrast) / contrast;
    format!(
        "{melt:?} melt, contrast {contrast}, noise {noise}, shading {shading:.2}, hum {hum}, blur {:.1} px, \
         lag {lag_px} px, shift {shift_mm:?} mm, rotation {rotation_deg}°, scale {scale:.3}",
        machine.blur_mm / pixel_mm
    )
}

fn thousandths(value: f64) -> f64 {
    rounded(value, 3)
}
