//! The edges of one channel, each with the interval that it lies in.

use crate::error::quote;
use crate::{Activity, Block, Error, Source, Time, summarize};

/// More edges than this are not kept, and the signal is taken to end there.
const MOST_EDGES: usize = 1 << 20;

#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub earliest: Time,
    pub latest: Time,
    pub rising: bool,
}

/// A signal's edges, and the time over which all of them are known.
pub(super) struct Edges {
    pub edges: Vec<Edge>,
    pub begins: Time,
    pub ends: Time,
    pub period: Time,
    /// When an analog signal first went a third of the way to its other level and came back. Another instrument may or
    /// may not have taken that for a pulse.
    pub first_runt: Option<Time>,
}

/// Reads a channel's edges. `open` gives the capture from its start each time.
///
/// An analog edge lasts from 20 % to 80 % of the signal's swing, since the other instrument may switch anywhere there.
pub(super) fn edges(open: &dyn Fn() -> Result<Box<dyn Source>, Error>, name: &str) -> Result<Edges, Error> {
    let mut source = open()?;
    let header = source.header().clone();
    let index = header.named(name)?[0];
    let channel = &header.channels[index];
    let clock = channel.clock.ok_or_else(|| {
        Error::new(header.name(), format!("channel {} has no known sample rate", quote(name)), "give `--sample-rate`")
    })?;
    let (mut low, mut high) = (0.0, 0.0);
    if channel.bit().is_none()
        && let Activity::Analog { min, max, .. } = summarize(&mut *open()?)?.channels[index]
    {
        (low, high) = (0.8 * min + 0.2 * max, 0.2 * min + 0.8 * max);
    }

    // From a third to two thirds of the swing.
    let middle = low + (high - low) * 0.22..=high - (high - low) * 0.22;
    let mut was_in_middle = false;

    let period = clock.period();
    let mut found = Edges { edges: Vec::new(), begins: channel.begins, ends: Time::ZERO, period, first_runt: None };
    let (mut level, mut last_settled, mut block) = (None, Time::ZERO, Block::default());
    while found.edges.len() < MOST_EDGES && source.read(&mut block)? {
        found.ends = block.end.min(channel.ends.unwrap_or(Time::NEVER));
        let mut settle = |rising: bool, earliest: Time, latest: Time, strayed: bool| match level.replace(rising) {
            None => found.begins = latest.max(found.begins),
            Some(was) if was != rising => found.edges.push(Edge { earliest, latest, rising }),
            Some(_) if strayed => _ = found.first_runt.get_or_insert(earliest),
            Some(_) => {}
        };
        if let Some(bit) = channel.bit() {
            for change in &block.changes {
                settle(change.levels >> bit & 1 == 1, change.at - period, change.at, false);
            }
        }
        for run in block.analog.iter().filter(|run| run.channel == index) {
            for (sample, &value) in (run.first..).zip(&run.values) {
                if (low..=high).contains(&value) {
                    was_in_middle |= middle.contains(&value);
                    continue;
                }
                let at = channel.begins + clock.time(sample);
                settle(value > high, last_settled, at, std::mem::take(&mut was_in_middle));
                last_settled = at;
            }
        }
    }
    Ok(found)
}
