//! Stops a capture at its first clipped sample.
//!
//! A clipped sample says only that the signal was somewhere beyond the input's range. Taken as a reading, it could hide
//! an overvoltage or fail a good level. So it reaches neither the checks nor the saved capture.

use guardband_trace::{Block, Error, Header, Source, Time, Volts};

use crate::Setup;

/// What a driver delivers in place of a clipped sample, with the sample's sign. SCPI instruments use this number too.
pub(crate) const OVERLOAD: f32 = 9.9e37;

/// The readings that one channel may give. Both ends are clipped.
struct Limits {
    /// What an error calls the channel.
    name: String,
    low: f32,
    high: f32,
}

struct Guarded {
    source: Box<dyn Source>,
    limits: Vec<Limits>,
}

/// `source` begins with a channel for each of the setup's wires, and its values are not yet scaled.
pub(super) fn refuse_clipped(source: Box<dyn Source>, setup: &Setup) -> Box<dyn Source> {
    let limits = setup.wires.iter().map(|wire| {
        let [low, high] = wire.range.map_or([-OVERLOAD, OVERLOAD], |range| range.map(|Volts(end)| end as f32));
        Limits { name: format!("{} on channel `{}`", wire.role.pin(), wire.channel), low, high }
    });
    Box::new(Guarded { source, limits: limits.collect() })
}

impl Source for Guarded {
    fn header(&self) -> &Header {
        self.source.header()
    }

    fn read(&mut self, block: &mut Block) -> Result<bool, Error> {
        if !self.source.read(block)? {
            return Ok(false);
        }
        for run in &block.analog {
            // The sync channel has no limits, since only the times of its edges are used.
            let Some(limits) = self.limits.get(run.channel) else { continue };
            let Some(index) = run.values.iter().position(|value| *value <= limits.low || *value >= limits.high) else {
                continue;
            };
            let end = if run.values[index] >= limits.high { "top" } else { "bottom" };
            let clock = self.header().channels[run.channel].clock;
            let at = clock.map_or(Time::ZERO, |clock| clock.time(run.first + index as u64));
            return Err(Error::new(
                self.header().name(),
                format!("{} is clipped at the {end} of its range, {at} into the record", limits.name),
                "widen the channel's `range` and check its probe's attenuation; the true level is unknown until then",
            ));
        }
        Ok(true)
    }
}
