//! Raises an alarm when a running build has been out of sight for too long.

use std::time::{Duration, Instant};

use super::{Activity, Monitor, Status};
use crate::config::Format;
use crate::store::{Action, AlarmKind, BuildId};

#[derive(Default)]
pub struct Lookout {
    outage: Option<Outage>,
}

struct Outage {
    build: BuildId,
    since: Instant,
    has_alarmed: bool,
}

impl Lookout {
    /// To be called a few times a second, for a live build.
    pub fn look(&mut self, monitor: &Monitor) -> anyhow::Result<()> {
        let (config, status) = (monitor.config(), monitor.status());
        let build = status.build.id;
        self.outage.take_if(|outage| outage.build != build);
        if !is_out_of_sight(&status, config.logger.format) {
            if let Some(outage) = self.outage.take().filter(|outage| outage.has_alarmed) {
                let lasted_s = outage.since.elapsed().as_secs();
                let notice = format!("the build is in sight again, after {lasted_s} s");
                tracing::info!("{notice}");
                monitor.ledger().log(Action::notice(notice))?;
            }
            return Ok(());
        }
        let outage = self.outage.get_or_insert(Outage {
            build,
            since: Instant::now(),
            has_alarmed: false,
        });
        let patience = Duration::from_secs_f64(config.notify.lost_sight_after_s);
        if !outage.has_alarmed && outage.since.elapsed() >= patience {
            outage.has_alarmed = true;
            let why = status.why_not_watching.unwrap_or(status.reason);
            let message = format!("lost sight of the build: {why}");
            (monitor.ledger()).warn(AlarmKind::LostSight, status.next_layer, message)?;
        }
        Ok(())
    }
}

/// Only between the first result and the last, so that an idle machine raises no alarm.
fn is_out_of_sight(status: &Status, format: Format) -> bool {
    let is_link_down = match status.link.activity {
        Activity::Disconnected => true,
        // A logger of bare samples says nothing between scans.
        Activity::Silent => format == Format::Packets || status.link.cause.is_some(),
        Activity::Idle | Activity::Scanning => false,
    };
    status.latest.is_some() && !status.finished && (is_link_down || status.overdue)
}
