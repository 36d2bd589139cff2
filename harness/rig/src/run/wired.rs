//! An instrument's samples as the job sees them: only the wired channels, named by role, in volts and amperes.

use guardband_trace::{Adjustment, Block, Channel, Error, Header, Hertz, Kind, Origin, Source, Unit, adjust};

use super::clipping::refuse_clipped;
use crate::{ChannelSet, Fault, Setup, Signal, Timebase, Wire};

/// How far a stated rate may be from the one asked for. A file of times gives its rate only to a few digits.
const RATE_TOLERANCE: f64 = 1e-4;

struct Wired {
    source: Box<dyn Source>,
    header: Header,
    /// For each of the instrument's channels, its place among the wires.
    places: Vec<Option<usize>>,
    mask: u64,
    levels: Option<u64>,
}

/// The result has one channel for each of the setup's wires, in order, and then its sync channel if it has one.
pub(super) fn wired(source: Box<dyn Source>, setup: &Setup, simulated: bool) -> Result<Box<dyn Source>, Fault> {
    let own = source.header();
    let first = own.origins.first().cloned().unwrap_or_default();
    // A file's own time axis means nothing here. On a shared timebase, `start` is how long after arming it begins.
    let start = first.start.filter(|_| setup.timebase == Timebase::Shared && setup.window.is_some());
    let (name, simulated) = (setup.name.clone(), simulated || first.simulated);
    let origin = Origin { name, simulated, start, ..first };
    let mut header = Header { origins: vec![origin], channels: Vec::new(), notes: own.notes.clone() };
    let mut places = vec![None; own.channels.len()];
    if setup.channels == ChannelSet::Raw {
        own.channels.iter().try_for_each(|channel| check_clock(channel, setup))?;
        header.channels = own.channels.iter().map(|channel| Channel { origin: 0, ..channel.clone() }).collect();
        let places = (0..header.channels.len()).map(Some).collect();
        return Ok(Box::new(Wired { mask: header.logic_mask(), source, header, places, levels: None }));
    }
    for wire in &setup.wires {
        let index = find(own, setup, Input::of(wire))?;
        places[index] = Some(header.channels.len());
        header.channels.push(describe(&own.channels[index], setup, wire)?);
    }
    if let Some(input) = Input::sync(setup) {
        let index = find(own, setup, input)?;
        places[index] = Some(header.channels.len());
        header.channels.push(Channel { name: Signal::Sync.name().into(), origin: 0, ..own.channels[index].clone() });
    }
    let adjustments = setup.wires.iter().filter_map(|wire| {
        let Wire { scale, offset, invert, shunt, accuracy, .. } = *wire;
        let plain = Adjustment::new(wire.role.name());
        Some(Adjustment { scale, offset, invert, shunt, accuracy, ..plain.clone() }).filter(|wanted| *wanted != plain)
    });
    let wired = Wired { mask: header.logic_mask(), source, header, places, levels: None };
    adjust(refuse_clipped(Box::new(wired), setup), adjustments.collect())
        .map_err(|why| Fault::refused(format!("instrument `{}`: {}", setup.name, why.cause), why.next))
}

/// A channel that a setup needs its instrument to have.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    pub channel: &'a str,
    pub analog: bool,
    signal: Signal,
}

impl<'a> Input<'a> {
    pub fn of(wire: &'a Wire) -> Input<'a> {
        Input { channel: &wire.channel, analog: wire.analog, signal: Signal::Role(wire.role) }
    }

    pub fn sync(setup: &'a Setup) -> Option<Input<'a>> {
        setup.sync.as_ref().map(|input| Input { channel: &input.channel, analog: input.analog, signal: Signal::Sync })
    }

    /// The fault for an instrument that lacks it. `present` has each channel's name, and whether it is analog.
    pub fn missing<'b>(self, setup: &Setup, present: impl Iterator<Item = (&'b str, bool)>) -> Fault {
        let kind = |analog| if analog { "analog" } else { "logic" };
        let names: Vec<_> = present.map(|(name, analog)| format!("{name} ({})", kind(analog))).collect();
        let Input { channel, analog, signal } = self;
        Fault::new(
            format!("instrument `{}` has no {} channel `{channel}` for {signal}", setup.name, kind(analog)),
            format!("in the rig file, name one of {}, with `analog: true` for an analog one", names.join(", ")),
        )
    }
}

fn find(header: &Header, setup: &Setup, input: Input<'_>) -> Result<usize, Fault> {
    let same = |channel: &Channel| channel.name == input.channel && channel.bit().is_none() == input.analog;
    header.channels.iter().position(same).ok_or_else(|| {
        let names = header.channels.iter().map(|channel| (channel.name.as_str(), channel.bit().is_none()));
        input.missing(setup, names)
    })
}

pub(crate) fn check_rate(setup: &Setup, achieved: Hertz) -> Result<(), Fault> {
    match setup.rate.filter(|asked| (achieved.0 / asked.0 - 1.0).abs() > RATE_TOLERANCE) {
        None => Ok(()),
        Some(asked) => Err(Fault::new(
            format!("instrument `{}` samples at {achieved}, not the {asked} asked for", setup.name),
            "set its `rate` to one that it offers with this many channels",
        )),
    }
}

fn check_clock(channel: &Channel, setup: &Setup) -> Result<(), Fault> {
    let Some(clock) = channel.clock else {
        let cause = format!("instrument `{}` did not say its sample rate", setup.name);
        return Err(Fault::new(cause, "make it write times or a rate"));
    };
    check_rate(setup, clock.rate())
}

fn describe(own: &Channel, setup: &Setup, wire: &Wire) -> Result<Channel, Fault> {
    let name = &setup.name;
    check_clock(own, setup)?;
    let mut channel = Channel { name: wire.role.name().into(), origin: 0, ..own.clone() };
    if let Kind::Analog { unit } = &mut channel.kind {
        let wanted = if wire.role.is_current() && wire.shunt.is_none() { Unit::Ampere } else { Unit::Volt };
        // A current probe's output is in volts, and its `scale` makes amperes of them.
        let converted = wanted == Unit::Ampere && wire.scale != 1.0;
        if let Some(read) = unit.replace(wanted).filter(|read| *read != wanted && !converted) {
            return Err(Fault::refused(
                format!(
                    "channel `{}` of instrument `{name}` reads {}, not {}",
                    wire.channel,
                    read.symbol(),
                    wanted.symbol()
                ),
                "give a current its `shunt` or its probe's `scale`, and no shunt where the meter reads amperes",
            ));
        }
    }
    Ok(channel)
}

impl Source for Wired {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, block: &mut Block) -> Result<bool, Error> {
        if !self.source.read(block)? {
            return Ok(false);
        }
        block.changes.retain_mut(|change| {
            change.levels &= self.mask;
            self.mask != 0 && self.levels.replace(change.levels) != Some(change.levels)
        });
        block.analog.retain_mut(|run| self.places[run.channel].map(|place| run.channel = place).is_some());
        Ok(true)
    }
}
