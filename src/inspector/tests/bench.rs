//! A 15 mm bed of 300 x 300 px, shapes to put on it, and a sensor to look at them.

use std::sync::Arc;

use glam::{Affine2, Vec2};

use crate::config::{Config, Role};
use crate::gauge::{CauseKind, FindingClass, LayerResult, Verdict};
use crate::inspector::{Inspection, Inspector, Memory};
use crate::raster::{Frame, Gray16, Plane};
use crate::reference::{Design, PartInfo, ReferenceLayer};

pub const SIDE: usize = 300;
/// Asking for its design panics.
pub const CURSED_LAYER: u32 = 90;
pub const LEFT: Shape = Shape::Box([40, 40, 80, 70]);
pub const RIGHT: Shape = Shape::Disc([215, 85, 35]);
pub const BELOW: Shape = Shape::Box([90, 190, 130, 55]);
pub const THREE: [Shape; 3] = [LEFT, RIGHT, BELOW];
pub const WHOLE_BED: Shape = Shape::Box([0, 0, SIDE as i32, SIDE as i32]);

/// In pixels of 0.05 mm.
#[derive(Clone, Copy)]
pub enum Shape {
    /// Left, top, width and height.
    Box([i32; 4]),
    /// Column, row and radius.
    Disc([i32; 3]),
}

impl Shape {
    pub fn holds(self, column: usize, row: usize) -> bool {
        let (x, y) = (column as i32, row as i32);
        match self {
            Self::Box([left, top, width, height]) => {
                (left..left + width).contains(&x) && (top..top + height).contains(&y)
            }
            Self::Disc([centre_x, centre_y, radius]) => {
                (x - centre_x).pow(2) + (y - centre_y).pow(2) <= radius.pow(2)
            }
        }
    }
}

/// What is on the bed, and how the sensor sees it.
#[derive(Clone)]
pub struct Scan {
    /// Each shape with its share of the contrast; later ones lie on top.
    pub paint: Vec<(Shape, f32)>,
    pub powder: f32,
    pub contrast: f32,
    /// These two are shares of the contrast.
    pub noise: f32,
    pub shading: f32,
    pub shift_mm: [f32; 2],
    pub rotation_deg: f32,
    pub scale: f32,
}

impl Scan {
    pub fn of(shapes: &[Shape]) -> Self {
        let paint = shapes.iter().map(|&shape| (shape, 1.0)).collect();
        Self {
            paint,
            powder: 1200.0,
            contrast: 500.0,
            noise: 0.1,
            shading: 0.3,
            shift_mm: [0.0; 2],
            rotation_deg: 0.0,
            scale: 1.0,
        }
    }

    pub fn with(mut self, shape: Shape, melt: f32) -> Self {
        self.paint.push((shape, melt));
        self
    }

    pub fn frame(&self, seed: u64) -> Frame {
        let pixels = || (0..SIDE * SIDE).map(|index| (index % SIDE, index / SIDE));
        let melt_at = |(column, row)| {
            self.paint
                .iter()
                .rfind(|(shape, _)| shape.holds(column, row))
                .map_or(0.0, |paint| paint.1)
        };
        let bed = Plane::new(SIDE, pixels().map(melt_at)).blurred([1.2; 2]);
        let middle = Vec2::splat((SIDE - 1) as f32 / 2.0);
        let shift_px = Vec2::new(self.shift_mm[0], -self.shift_mm[1]) / 0.05;
        let to_bed = Affine2::from_scale_angle_translation(
            Vec2::splat(self.scale),
            -self.rotation_deg.to_radians(),
            shift_px,
        )
        .inverse();
        let mut rng = fastrand::Rng::with_seed(seed);
        let values = pixels().map(|(column, row)| {
            let from_middle = Vec2::new(column as f32, row as f32) - middle;
            let (on_bed, place) = (
                to_bed.transform_point2(from_middle) + middle,
                from_middle / SIDE as f32,
            );
            let noise = 2.0 * (rng.f32() + rng.f32() + rng.f32() - 1.5) * self.noise;
            let shading = self.shading * (0.5 * place.x - place.length_squared());
            (self.powder + self.contrast * (bed.sample(on_bed.x, on_bed.y) + noise + shading))
                .min(4095.0) as u16
        });
        Frame::whole(
            Gray16::from_raw(SIDE as u32, SIDE as u32, values.collect()).unwrap(),
            4095,
        )
    }
}

/// Shape n of each layer is part `pn`. The last layer repeats.
struct Shapes {
    parts: Vec<PartInfo>,
    layers: Vec<Arc<ReferenceLayer>>,
}

impl Design for Shapes {
    fn parts(&self) -> &[PartInfo] {
        &self.parts
    }

    fn layer_count(&self) -> u32 {
        100
    }

    fn top_mm(&self, layer: u32) -> f64 {
        0.1 * f64::from(layer)
    }

    fn layer(&self, layer: u32) -> anyhow::Result<Arc<ReferenceLayer>> {
        assert_ne!(layer, CURSED_LAYER, "a fault that a test has planted");
        Ok(self.layers[(layer as usize).clamp(1, self.layers.len()) - 1].clone())
    }
}

pub struct Bench {
    pub inspector: Inspector,
    config: Config,
    design: Arc<Shapes>,
    layer: u32,
}

impl Bench {
    pub fn new(shapes: &[Shape]) -> Self {
        Self::with(&[shapes], &[], "")
    }

    /// `parts` has the keys of each part; shapes beyond them join the last. `more` follows `[imaging]`.
    pub fn with(layers: &[&[Shape]], parts: &[&str], more: &str) -> Self {
        let parts = if parts.is_empty() { &[""; 3] } else { parts };
        let tables: String = (0..)
            .zip(parts)
            .map(|(index, keys)| format!("[[build.parts]]\nfile = 'p{index}.stl'\n{keys}\n"))
            .collect();
        let text = format!(
            "{tables}[imaging]\nfov_mm = [0, 0, 15, 15]\nsize_px = [{SIDE}, {SIDE}]\n{more}"
        );
        let config: Config = toml::from_str(&text).unwrap();
        let roles = config.build.parts.iter().map(|part| part.role);
        let draw = |shapes: &&[Shape]| {
            let part_at = |column, row| {
                shapes
                    .iter()
                    .position(|shape| shape.holds(column, row))
                    .map(|index| index.min(parts.len() - 1) as u16)
            };
            Arc::new(ReferenceLayer::from_fn(SIDE, SIDE, part_at))
        };
        let design = Arc::new(Shapes {
            parts: (0..)
                .zip(roles)
                .map(|(index, role): (_, Role)| PartInfo {
                    name: format!("p{index}"),
                    role,
                })
                .collect(),
            layers: layers.iter().map(draw).collect(),
        });
        Self {
            inspector: Inspector::new(&config, design.clone(), Memory::default()),
            config,
            design,
            layer: 0,
        }
    }

    /// Goes on with a new inspector, from the stored form of this one's memory.
    pub fn restart(&mut self) {
        assert_eq!(self.restart_from(|_| {}), None);
    }

    /// The same after `damage` to what was stored. Says what was lost.
    pub fn restart_from(&mut self, damage: impl Fn(&mut serde_json::Value)) -> Option<String> {
        let mut stored = serde_json::to_string(self.inspector.memory())
            .unwrap()
            .parse()
            .unwrap();
        damage(&mut stored);
        let mut memory: Memory = serde_json::from_value(stored).unwrap();
        let loss = memory.take_loss();
        self.inspector = Inspector::new(&self.config, self.design.clone(), memory);
        loss
    }

    pub fn next_frame(&mut self, frame: Frame) -> Inspection {
        self.layer += 1;
        self.inspector.inspect(self.layer, vec![Ok(frame)])
    }

    pub fn next(&mut self, scan: &Scan) -> Inspection {
        self.next_frame(scan.frame(self.layer.into()))
    }

    #[track_caller]
    pub fn expect(&mut self, scan: &Scan, verdict: Verdict) -> LayerResult {
        let result = self.next(scan).result;
        assert_eq!(result.verdict, verdict, "{result:#?}");
        result
    }

    #[track_caller]
    pub fn expect_clean(&mut self, scan: &Scan) -> LayerResult {
        let result = self.expect(scan, Verdict::Go);
        assert_eq!(result.findings, []);
        result
    }
}

pub fn part_verdicts(result: &LayerResult) -> Vec<Verdict> {
    result.parts.iter().map(|part| part.verdict).collect()
}

pub fn kinds(result: &LayerResult) -> Vec<CauseKind> {
    result.causes.iter().map(|cause| cause.kind).collect()
}

pub fn classes(result: &LayerResult) -> Vec<FindingClass> {
    result
        .findings
        .iter()
        .map(|finding| finding.class)
        .collect()
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value - expected).abs() <= tolerance,
        "{value} is not within {tolerance} of {expected}"
    );
}
