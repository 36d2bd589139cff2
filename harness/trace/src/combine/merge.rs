//! Several files or instruments as one acquisition.

use std::collections::VecDeque;
use std::path::Path;

use super::{BitMap, align};
use crate::error::quote;
use crate::{AnalogRun, Block, Change, Channel, Error, Header, Kind, MAX_LOGIC_CHANNELS, Source, Time, summarize};

/// Where a part lies against the first one.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Placement {
    /// Where the files say: a run's saved captures keep their offsets, and one program's exports share a time axis.
    /// Other files are taken to start together, and a note says so.
    #[default]
    Stored,
    /// The part's time zero comes this long after the first part's.
    Offset(Time),
    /// Its channel `own` saw the same signal as the first part's channel `reference`.
    Aligned { own: String, reference: String },
    /// As `Aligned`, for a record that was triggered by that signal while the first part was already running. It lies
    /// at the first place where all its edges match, because an earlier match would have triggered it earlier.
    Triggered { own: String, reference: String },
}

pub struct Part {
    pub source: Box<dyn Source>,
    /// The first part's is not used.
    pub placement: Placement,
    /// How far the placement may be off, beyond what the file states or an alignment finds.
    pub error: Time,
}

impl Part {
    pub fn new(source: Box<dyn Source>, placement: Placement) -> Part {
        Part { source, placement, error: Time::ZERO }
    }
}

/// Joins the parts. Time zero of the result is that of the earliest one, and channels keep their order.
///
/// A part that is aligned on a signal is read once here, and so is the first. Those that cannot be reopened are held in
/// memory meanwhile. Where a part's duration is not known in advance, the header gains its channels' `ends` on the way.
pub fn merge(mut parts: Vec<Part>) -> Result<Box<dyn Source>, Error> {
    if parts.len() <= 1 {
        let none = || Error::new("capture", "no file or instrument is given", "name at least one");
        return parts.pop().map(|part| part.source).ok_or_else(none);
    }
    let mut header = Header::default();
    let mut assumptions = Vec::new();
    let offsets = place(&mut parts, &mut header.notes, &mut assumptions)?;
    let earliest = offsets.iter().copied().min().unwrap_or_default();
    let mut inputs = Vec::new();
    for (part, offset) in parts.into_iter().zip(offsets) {
        inputs.push(Input::join(part, offset - earliest, &mut header)?);
    }
    header.assume(assumptions);
    let latest = inputs.iter().filter_map(|input| input.duration).max();
    let all_known = inputs.iter().all(|input| input.duration.is_some());
    for input in &inputs {
        if let Some(end) = input.duration.filter(|&end| !all_known || Some(end) < latest) {
            input.mark_end(&mut header, end);
        }
    }
    Ok(Box::new(Merged { header, inputs, done: Time::ZERO, levels: None }))
}

/// Each part's offset from the first.
fn place(parts: &mut [Part], notes: &mut Vec<String>, assumptions: &mut Vec<String>) -> Result<Vec<Time>, Error> {
    let aligned = align::offsets(parts)?;
    let first = parts[0].source.header().clone();
    let mut offsets = vec![Time::ZERO];
    for (part, aligned) in parts.iter_mut().zip(aligned).skip(1) {
        let own = part.source.header();
        let (name, reference) = (own.name(), first.name());
        let offset = match (&part.placement, aligned, stored_offset(&first, own)) {
            (Placement::Offset(offset), ..) => *offset,
            (Placement::Aligned { own: channel, .. } | Placement::Triggered { own: channel, .. }, Some(fit), _) => {
                let (offset, error) = fit;
                notes.push(format!("{name} starts {offset} ± {error} after {reference}, going by {}.", quote(channel)));
                part.error += error;
                offset
            }
            (_, _, Some(offset)) => {
                if offset != Time::ZERO && !own.origins[0].format.starts_with("sigrok") {
                    notes.push(format!(
                        "{name} starts {offset} after {reference}, going by the times in the two files."
                    ));
                }
                offset
            }
            _ => {
                let periods = first.channels.iter().chain(&own.channels).filter_map(|c| Some(c.clock?.period()));
                if first.sample_rate() != own.sample_rate() {
                    part.error += periods.max().unwrap_or_default();
                }
                assumptions.push(format!(
                    "{name} is taken to start together with {reference}. If it does not, give an offset or a shared signal."
                ));
                Time::ZERO
            }
        };
        if !(-Time::LONGEST..=Time::LONGEST).contains(&offset) {
            return Err(Error::new(name, format!("starts {offset} from {reference}"), "give files of one acquisition"));
        }
        offsets.push(offset);
    }
    Ok(offsets)
}

/// Time axes are comparable where one maker's program wrote both. A format's name begins with the maker's.
fn stored_offset(first: &Header, other: &Header) -> Option<Time> {
    let (first, other) = (first.origins.first()?, other.origins.first()?);
    (first.format.split(' ').next() == other.format.split(' ').next()).then_some(other.start? - first.start?)
}

struct Input {
    source: Box<dyn Source>,
    shift: Time,
    duration: Option<Time>,
    bits: BitMap,
    channels: std::ops::Range<usize>,
    /// What is read and not yet passed on, in the acquisition's times, bits and channel numbers.
    block: Block,
    next_change: usize,
    analog: VecDeque<AnalogRun>,
    levels: u64,
    started: bool,
    ended: bool,
}

impl Input {
    /// Adds the part's origins and channels to `header`.
    fn join(Part { source, error, .. }: Part, shift: Time, header: &mut Header) -> Result<Input, Error> {
        let own = source.header();
        let mut duration = own.origins.iter().map(|origin| origin.duration).collect::<Option<Vec<_>>>();
        if let (None, Some(again)) = (&duration, source.reopen()) {
            duration = Some(vec![summarize(&mut *again?)?.duration]);
        }
        let duration = duration.and_then(|all| all.into_iter().max()).map(|duration| duration + shift);

        let used = header.logic_mask().count_ones() as usize;
        let own_bits: Vec<u8> = own.channels.iter().filter_map(Channel::bit).collect();
        if used + own_bits.len() > MAX_LOGIC_CHANNELS {
            let cause = format!("brings the acquisition past the limit of {MAX_LOGIC_CHANNELS} logic channels");
            return Err(Error::new(own.name(), cause, "export only the channels to be checked"));
        }
        let (first_channel, mut next_bit) = (header.channels.len(), used as u8);
        for channel in &own.channels {
            let mut joined = Channel {
                origin: header.origins.len() + channel.origin,
                begins: channel.begins + shift,
                ends: channel.ends.map(|ends| ends + shift),
                ..channel.clone()
            };
            if let Kind::Logic { bit } = &mut joined.kind {
                *bit = next_bit;
                next_bit += 1;
            }
            let twin = |other: &Channel| other.name == channel.name && other.bit().is_some() == channel.bit().is_some();
            if header.channels[..first_channel].iter().any(twin) {
                let stem = Path::new(&own.name()).file_stem().unwrap_or_default().to_string_lossy().into_owned();
                joined.name = format!("{stem}.{}", channel.name);
            }
            header.channels.push(joined);
        }
        for mut origin in own.origins.iter().cloned() {
            origin.alignment_error += error;
            (origin.start, origin.duration) = (None, duration);
            header.origins.push(origin);
        }
        header.notes.extend(own.notes.iter().cloned());
        Ok(Input {
            shift,
            duration,
            bits: BitMap::new(own_bits.into_iter().zip(used as u8..)),
            channels: first_channel..header.channels.len(),
            source,
            block: Block::default(),
            next_change: 0,
            analog: VecDeque::new(),
            levels: 0,
            started: false,
            ended: false,
        })
    }

    fn mark_end(&self, header: &mut Header, end: Time) {
        for channel in &mut header.channels[self.channels.clone()] {
            channel.ends.get_or_insert(end);
        }
    }

    /// Reads until it holds something after `done`, or has ended.
    fn refill(&mut self, done: Time) -> Result<(), Error> {
        while !self.ended && self.block.end <= done {
            let end = self.block.end;
            self.next_change = 0;
            if !self.source.read(&mut self.block)? {
                self.block.clear();
                (self.block.end, self.ended) = (end, true);
                break;
            }
            self.block.end += self.shift;
            for change in &mut self.block.changes {
                *change = Change { at: change.at + self.shift, levels: self.bits.apply(change.levels) };
            }
            if let (false, Some(first)) = (self.started, self.block.changes.first()) {
                (self.levels, self.started) = (first.levels, true);
            }
            let first = self.channels.start;
            self.analog
                .extend(self.block.analog.drain(..).map(|run| AnalogRun { channel: first + run.channel, ..run }));
        }
        Ok(())
    }

    fn next_time(&self) -> Time {
        self.block.changes.get(self.next_change).map_or(Time::NEVER, |change| change.at)
    }

    /// Moves the analog samples taken before `end` to `runs`.
    fn pass_analog(&mut self, header: &Header, end: Time, runs: &mut Vec<AnalogRun>) {
        for run in &mut self.analog {
            let channel = &header.channels[run.channel];
            let due =
                channel.clock.filter(|_| end < self.block.end).map_or(u64::MAX, |c| c.index(end - channel.begins));
            let count = due.saturating_sub(run.first).min(run.values.len() as u64);
            if count > 0 {
                let values = run.values.drain(..count as usize).collect();
                runs.push(AnalogRun { channel: run.channel, first: run.first, values });
                run.first += count;
            }
        }
        self.analog.retain(|run| !run.values.is_empty());
    }
}

struct Merged {
    header: Header,
    inputs: Vec<Input>,
    done: Time,
    levels: Option<u64>,
}

impl Source for Merged {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, block: &mut Block) -> Result<bool, Error> {
        block.clear();
        self.inputs.iter_mut().try_for_each(|input| input.refill(self.done))?;
        let Some(end) = self.inputs.iter().filter(|input| !input.ended).map(|input| input.block.end).min() else {
            return Ok(false);
        };
        let mut at = if self.levels.is_none() && self.header.logic_mask() != 0 { Time::ZERO } else { Time::NEVER };
        loop {
            at = self.inputs.iter().map(Input::next_time).fold(at, Time::min);
            if at >= end {
                break;
            }
            let mut levels = 0;
            for input in &mut self.inputs {
                if input.next_time() == at {
                    input.levels = input.block.changes[input.next_change].levels;
                    input.next_change += 1;
                }
                levels |= input.levels;
            }
            if self.levels.replace(levels) != Some(levels) {
                block.changes.push(Change { at, levels });
            }
            at = Time::NEVER;
        }
        for input in &mut self.inputs {
            input.pass_analog(&self.header, end, &mut block.analog);
            if input.ended {
                input.mark_end(&mut self.header, input.block.end);
            }
        }
        (block.end, self.done) = (end, end);
        Ok(true)
    }

    fn progress(&self) -> Option<f64> {
        let durations: Option<Vec<Time>> = self.inputs.iter().map(|input| input.duration).collect();
        Some((self.done.seconds() / durations?.into_iter().max()?.seconds()).min(1.0))
    }
}
