//! The melted surface of each part: its worst shares, and pictures of them.

use super::Report;
use super::markup::{self, Html, Set, aside, cells, html, legend, table};
use super::picture::Closeup;
use super::words::{NONE, badge, figure, with_layer};
use crate::gauge::{CauseKind, SurfaceState, Verdict};
use crate::inspector::ImageKind;
use crate::report::part_account::{PartAccount, Worst};

const PICTURED: usize = 4;
/// In the order of a part's account.
const FAULTS: [CauseKind; 3] = [CauseKind::Porous, CauseKind::Bulging, CauseKind::Dull];

/// Nothing for a build whose surface was never measured.
pub fn section(report: &Report) -> Html {
    let parts = &report.ledger.parts;
    if parts.iter().all(|part| part.unmelted.is_none()) {
        return Html::default();
    }
    let row = |account: &PartAccount| {
        let [porous, bulging, dull] = account.surface.map(share);
        let thin = account.thin_section_percent;
        cells![
            html!("<b>{}</b>", account.part.name),
            share(account.unmelted),
            porous,
            bulging,
            dull,
            thin.map_or(NONE.into(), |[least, most]| format!("{least:.0}–{most:.0}")),
        ]
    };
    let columns = [
        ("Part", Set::Text),
        ("Unmelted %", Set::Number),
        ("Porous %", Set::Number),
        ("Bulging %", Set::Number),
        ("Dull %", Set::Number),
        ("Thin features, % of design", Set::Number),
    ];
    let names = [
        "no part",
        "sound",
        "porous",
        "bulging",
        "dull",
        "bright",
        "not assessed",
    ];
    let cards = cards(report);
    let key = (!cards.0.is_empty()).then(|| {
        let colours = legend(names.into_iter().zip(SurfaceState::PALETTE));
        aside(html!("As imaged, and by state:{}", colours))
    });
    let body = html!(
        "{}{}<div class=\"together\">{}<div class=\"pairs\">{}</div></div>",
        aside("The greatest share of a part's section in any one layer. A dash is not measured."),
        table(columns, parts.iter().map(row)),
        key.unwrap_or_default(),
        cards,
    );
    markup::section("Surface", body)
}

fn share(worst: Option<Worst>) -> Html {
    match worst {
        None => html!("{}", NONE),
        Some(worst) if worst.value == 0.0 => html!("0"),
        Some(worst) => with_layer(figure(worst.value), worst.slot.layer),
    }
}

/// The greatest shares, those that made a no-go first. A part's own report shows a sound surface too.
fn cards(report: &Report) -> Html {
    let ledger = &report.ledger;
    let mut faults = Vec::new();
    for account in &ledger.parts {
        for (kind, worst) in FAULTS.into_iter().zip(account.surface) {
            let Some(worst) = worst.filter(|worst| worst.value > 0.0) else {
                continue;
            };
            let is_no_go = ledger.causes.accounts.iter().any(|cause| {
                (cause.worst.kind, cause.worst.part.as_ref()) == (kind, Some(&account.part.name))
            });
            faults.push((is_no_go, worst, kind, account));
        }
    }
    faults.sort_by(|a, b| b.0.cmp(&a.0).then(b.1.value.total_cmp(&a.1.value)));
    // One picture shows all that is wrong with a part in a layer.
    let pictures =
        faults
            .iter()
            .enumerate()
            .filter_map(|(rank, &(is_no_go, worst, _, account))| {
                let is_shown = |&(_, other, _, its): &(_, Worst, _, &PartAccount)| {
                    other.slot == worst.slot && its.part.name == account.part.name
                };
                let shares = (faults.iter().filter(|fault| is_shown(fault)))
                    .map(|(_, worst, kind, _)| format!("{kind} over {}%", figure(worst.value)));
                let caption = format!("{} of its section", Vec::from_iter(shares).join(", and "));
                (!faults[..rank].iter().any(is_shown))
                    .then_some((is_no_go, worst, account, caption))
            });
    let cards = pictures
        .take(PICTURED)
        .map(|(is_no_go, worst, account, caption)| {
            let verdict = if is_no_go {
                badge(Verdict::NoGo)
            } else {
                Html::default()
            };
            card(report, account, worst, verdict, &caption)
        });
    match (&report.record.part, &ledger.parts[..]) {
        (Some(_), [own]) if faults.is_empty() => (own.largest_seen.into_iter())
            .map(|largest| {
                card(
                    report,
                    own,
                    largest,
                    Html::default(),
                    "its largest section that was seen",
                )
            })
            .collect(),
        _ => cards.collect(),
    }
}

fn card(
    report: &Report,
    account: &PartAccount,
    Worst { slot, .. }: Worst,
    verdict: Html,
    caption: &str,
) -> Html {
    let closeup = Closeup::of_part(report.record, slot, &account.part);
    html!(
        r#"<figure class="finding"><figcaption><b>{}</b>{}</figcaption>
{}{}<p>Layer {}: {}.</p></figure>
"#,
        account.part.name,
        verdict,
        closeup.draw(ImageKind::Processed, &[]),
        closeup.draw(ImageKind::Surface, &[]),
        slot.layer,
        caption,
    )
}
