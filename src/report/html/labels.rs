//! Words on a drawing, each by the thing that it names and clear of the others.

use super::markup::{Html, html};

/// Of the type in `style.css`, a little over the mean, in the drawing's units.
const LETTER_WIDTH: f64 = 5.2;
const LINE_HEIGHT: f64 = 10.0;
/// How many lines away a label may go. Further, its line would mislead.
const MAX_LINES_AWAY: i32 = 4;

pub struct Labels {
    size: [f64; 2],
    /// The middle and the width of each.
    taken: Vec<([f64; 2], f64)>,
}

impl Labels {
    pub fn new(size: [f64; 2]) -> Self {
        let taken = Vec::new();
        Self { size, taken }
    }

    /// Puts `text` as near as it can be to `offset` from `anchor`, with a line to the anchor.
    /// `None` if there is no room.
    pub fn place(
        &mut self,
        class: &str,
        text: &str,
        anchor: [f64; 2],
        offset: [f64; 2],
    ) -> Option<Html> {
        let width = LETTER_WIDTH * text.chars().count() as f64 + 3.0;
        let x = (anchor[0] + offset[0])
            .min(self.size[0] - width / 2.0)
            .max(width / 2.0);
        let rows = LINE_HEIGHT / 2.0..=self.size[1] - LINE_HEIGHT / 2.0;
        let is_free = |y: &f64| {
            rows.contains(y)
                && self.taken.iter().all(|([other_x, other_y], other_width)| {
                    (other_x - x).abs() >= width.midpoint(*other_width)
                        || (other_y - y).abs() >= LINE_HEIGHT
                })
        };
        let half_lines = (0..=2 * MAX_LINES_AWAY).flat_map(|away| [away, -away]);
        let mut spots =
            half_lines.map(|n| anchor[1] + offset[1] + f64::from(n) * LINE_HEIGHT / 2.0);
        let y = spots.find(is_free)?;
        self.taken.push(([x, y], width));
        Some(html!(
            r#"<g class="label {0}"><path d="M{1:.1} {2:.1}L{3:.1} {4:.1}"/><text class="middle" x="{3:.1}" y="{4:.1}" dy="3">{5}</text></g>"#,
            class,
            anchor[0],
            anchor[1],
            x,
            y,
            text
        ))
    }
}
