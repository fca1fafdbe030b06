//! How far each part rose, with pictures of the highest.

use image::{DynamicImage, RgbImage};

use super::Report;
use super::markup::{self, Align, Html, aside, cells, html, legend, table};
use super::picture::Closeup;
use super::words::{NONE, run_list, with_layer};
use crate::height::{UM_PER_MM, height_of};
use crate::inspector::ImageKind;
use crate::report::part_account::{PartAccount, Worst};

const PICTURED: usize = 2;
const NO_DATA: [u8; 3] = [128; 3];

/// Nothing for a build that measured no height.
pub fn section(report: &Report) -> Html {
    let account = &report.totals.height;
    let unit = match account.is_scaled {
        None => return Html::default(),
        Some(true) => "µm",
        Some(false) => "relative",
    };
    let row = |part: &PartAccount| {
        cells![
            html!("<b>{}</b>", part.part.name),
            in_layer(part.rise),
            in_layer(part.waviness),
            in_layer(part.height_noise),
        ]
    };
    let titles = ["Rise", "Waviness", "Noise"].map(|title| format!("{title}, {unit}"));
    let [rise, waviness, noise] = titles
        .each_ref()
        .map(|title| (title.as_str(), Align::Number));
    let meaning = match account.is_scaled {
        Some(true) => "A rise under its noise was not judged.",
        _ => "The detectors had no scale, so heights are relative and were not judged.",
    };
    let unmeasured = (!account.unmeasured.is_empty()).then(|| {
        let layers = run_list(&account.unmeasured);
        aside(html!("Layers with a frame and no height: {}.", layers))
    });
    let body = html!(
        "{}{}{}{}",
        aside(format!(
            "The greatest in any one layer. {meaning} A tilt, or a wide and gentle shape, may be missed."
        )),
        table(
            [("Part", Align::Text), rise, waviness, noise],
            report.totals.parts.iter().map(row)
        ),
        unmeasured.unwrap_or_default(),
        cards(report, unit),
    );
    markup::section("Height", body)
}

fn in_layer(worst: Option<Worst>) -> Html {
    worst.map_or(html!("{}", NONE), |worst| {
        with_layer(worst.value, worst.slot.layer)
    })
}

/// The parts that rose most, on one scale of colours.
fn cards(report: &Report, unit: &str) -> Html {
    let parts = report.totals.parts.iter();
    let mut risen = Vec::from_iter(parts.filter_map(|part| Some((part, part.rise?))));
    risen.sort_by(|(_, a), (_, b)| b.value.total_cmp(&a.value));
    let Some(reach) = risen.first().map(|(_, rise)| rise.value.max(1.0)) else {
        return Html::default();
    };
    let colour = |height: f64| {
        let share = ((1.0 - height / reach) / 2.0).clamp(0.0, 1.0);
        colorous::RED_BLUE.eval_continuous(share).into_array()
    };
    let coloured = |levels: DynamicImage| {
        let levels = levels.into_luma16();
        DynamicImage::from(RgbImage::from_fn(
            levels.width(),
            levels.height(),
            |x, y| {
                let height_mm = height_of(levels[(x, y)][0]);
                height_mm
                    .map_or(NO_DATA, |mm| colour(f64::from(mm) * UM_PER_MM))
                    .into()
            },
        ))
    };
    let card = |&(account, rise): &(&PartAccount, Worst)| {
        let closeup = Closeup::of_part(report.record, rise.slot, &account.part);
        html!(
            "<figure class=\"finding\"><figcaption><b>{}</b></figcaption>\n{}{}<p>Layer {}: a rise of {} {}.</p></figure>\n",
            account.part.name,
            closeup.draw(ImageKind::Processed, &[]),
            closeup.draw_as(ImageKind::Height, &[], coloured),
            rise.slot.layer,
            rise.value,
            unit,
        )
    };
    let heights = [-1.0, -0.5, 0.0, 0.5, 1.0].map(|share| (share * reach).round());
    let labels = heights.map(|height| height.to_string());
    let key = legend((labels.iter().map(String::as_str)).zip(heights.map(colour)));
    html!(
        "<div class=\"together\">{}<div class=\"pairs\">{}</div></div>",
        aside(html!("As imaged, and by height ({}):{}", unit, key)),
        Html::from_iter(risen.iter().take(PICTURED).map(card)),
    )
}
