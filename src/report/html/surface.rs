//! The melted surface of each part: its worst shares, and pictures of them.

use super::Report;
use super::markup::{self, Align, Html, aside, cells, html, legend, table};
use super::picture::Closeup;
use super::words::{NONE, badge, figure, with_layer};
use crate::gauge::{CauseKind, SurfaceState, Verdict};
use crate::inspector::ImageKind;
use crate::report::part_account::{PartAccount, Worst};

const PICTURED: usize = 4;
/// In the order of a part's account.
const FAULTS: [CauseKind; 3] = [CauseKind::Porous, CauseKind::Bulging, CauseKind::Dull];

/// The greatest share of one kind of faulty surface in one part.
struct Fault<'a> {
    account: &'a PartAccount,
    kind: CauseKind,
    worst: Worst,
    is_no_go: bool,
}

/// Nothing for a build whose surface was never measured.
pub fn section(report: &Report) -> Html {
    let parts = &report.totals.parts;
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
        ("Part", Align::Text),
        ("Unmelted %", Align::Number),
        ("Porous %", Align::Number),
        ("Bulging %", Align::Number),
        ("Dull %", Align::Number),
        ("Thin features, % of design", Align::Number),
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
    let totals = &report.totals;
    let mut faults = Vec::new();
    for account in &totals.parts {
        for (kind, worst) in FAULTS.into_iter().zip(account.surface) {
            let Some(worst) = worst.filter(|worst| worst.value > 0.0) else {
                continue;
            };
            let is_no_go = totals.causes.accounts.iter().any(|cause| {
                (cause.worst.kind, cause.worst.part.as_ref()) == (kind, Some(&account.part.name))
            });
            faults.push(Fault {
                account,
                kind,
                worst,
                is_no_go,
            });
        }
    }
    if let (Some(_), [own], []) = (&report.record.part, &totals.parts[..], &faults[..]) {
        let caption = "its largest section that was seen";
        let sound = |largest| card(report, own, largest, Html::default(), caption);
        return own.largest_known.map(sound).unwrap_or_default();
    }
    faults.sort_by(|a, b| {
        (b.is_no_go.cmp(&a.is_no_go)).then(b.worst.value.total_cmp(&a.worst.value))
    });
    // One picture shows all that is wrong with a part in a layer.
    let share_a_picture = |a: &Fault, b: &Fault| {
        a.worst.slot == b.worst.slot && a.account.part.name == b.account.part.name
    };
    let firsts = (faults.iter().enumerate())
        .filter(|&(rank, fault)| !faults[..rank].iter().any(|it| share_a_picture(it, fault)));
    let cards = firsts.take(PICTURED).map(|(_, fault)| {
        let shares = (faults.iter().filter(|it| share_a_picture(it, fault)))
            .map(|it| format!("{} over {}%", it.kind, figure(it.worst.value)));
        let caption = format!("{} of its section", Vec::from_iter(shares).join(", and "));
        let verdict = match fault.is_no_go {
            true => badge(Verdict::NoGo),
            false => Html::default(),
        };
        card(report, fault.account, fault.worst, verdict, &caption)
    });
    cards.collect()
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
