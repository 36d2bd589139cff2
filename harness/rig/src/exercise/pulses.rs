//! Bursts of pulses. A pin is known by the number of pulses in its burst, which holds even if the sample rate is wrong.

use guardband_decode::Role;
use guardband_targets::{Level, Step};
use guardband_trace::Time;

use super::trace::Trace;
use crate::Setup;
use crate::run::SYNC_PULSE;

/// The quiet after a burst, in pulse widths.
pub(super) const GAP: i64 = 4;
/// A pulse may look this many times as long as it was sent. A longer one is a line at rest on its pull-up.
const STRETCH: i64 = 4;

/// A group of pulses that follow each other closely.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Burst {
    pub pulses: usize,
    pub start: Time,
    pub end: Time,
}

/// The width of a pulse that an instrument which records the whole job sees well.
pub(super) fn width_for(setup: &Setup) -> Time {
    Time::from_seconds(10.0 / setup.rate.unwrap_or_default().0).max(Time::us(50))
}

/// Drives these lines to one level together, and waits.
pub(super) fn hold(lines: &[Role], level: Level, time: Time) -> Vec<Step> {
    lines.iter().map(|&line| Step::Drive { line, level }).chain([Step::Wait(time)]).collect()
}

/// A burst on lines that are low, and the quiet after it.
pub(super) fn send(lines: &[Role], pulses: usize, width: Time) -> Vec<Step> {
    let pulse = |number: usize| {
        let quiet = if number == pulses { width * GAP } else { width };
        [hold(lines, Level::High, width), hold(lines, Level::Low, quiet)].concat()
    };
    (1..=pulses).flat_map(pulse).collect()
}

/// The bursts that lie wholly inside the trace. `width` is that of the pulses that were sent.
pub(super) fn find(trace: &Trace, width: Time) -> Vec<Burst> {
    if trace.is_noisy() {
        return Vec::new();
    }
    let mut bursts: Vec<Burst> = Vec::new();
    let mut last_width = Time::ZERO;
    for &[start, end] in trace.edges_from_first_rise().as_chunks().0 {
        if end - start > width.max(SYNC_PULSE) * STRETCH {
            continue;
        }
        match bursts.last_mut() {
            Some(burst) if start - burst.end <= last_width.min(end - start) * 2 => {
                burst.pulses += 1;
                burst.end = end;
            }
            _ => bursts.push(Burst { pulses: 1, start, end }),
        }
        last_width = end - start;
    }
    bursts.retain(|burst| burst.start > width * 3 && trace.duration - burst.end > width * 3);
    bursts
}
