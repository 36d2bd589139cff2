//! Value change dumps (IEEE 1364, section 18), from analyzers and simulators.

mod declarations;
mod signals;
mod values;

use std::path::Path;

use super::grid::Snap;
use super::{OpenOptions, grid, no_samples, parse_rate};
use crate::error::quote;
use crate::signal::BLOCK_ITEMS;
use crate::text::Text;
use crate::{AnalogRun, Block, Change, Error, Header, Origin, SampleClock, Source, Time};
use signals::Signals;
use values::Values;

/// A real variable becomes samples on the file's grid, which a simulator's can make far too many.
const MOST_REAL_VALUES: u64 = 1 << 30;

pub(super) fn recognises(head: &[u8]) -> bool {
    let keywords = ["$date", "$version", "$timescale", "$comment", "$scope", "$var"];
    let is_keyword = |word: &[u8]| keywords.iter().any(|keyword| word.eq_ignore_ascii_case(keyword.as_bytes()));
    let lines = head.split(|byte| matches!(byte, b'\n' | b'\r')).take(20);
    lines.filter_map(|line| line.trim_ascii_start().split(u8::is_ascii_whitespace).next()).any(is_keyword)
}

struct Reader {
    header: Header,
    values: Values,
    /// An instant that is read, and whose changes are not passed on yet.
    pending: Option<Time>,
    levels: Option<u64>,
    /// Where real variables are read: their clock, the samples given so far, and the values being held.
    analog: Option<(SampleClock, u64, Vec<f32>)>,
    clock: Option<SampleClock>,
    snap: Snap,
}

pub(super) fn open(path: &Path, options: &OpenOptions) -> Result<Box<dyn Source>, Error> {
    let mut text = Text::open(path)?;
    let (file, mut notes) = (text.name.clone(), Vec::new());
    let declared = declarations::read(&mut text)?;
    let signals = Signals::choose(&file, &declared, &options.wanted, &mut notes);

    // A first look at the start gives the grid, and each signal's first known value.
    let mut survey = Values::new(text, signals.clone(), declared.tick);
    let (mut times, mut first_levels, mut first_reals) = (Vec::new(), 0, vec![None; signals.reals]);
    while times.len() < grid::SURVEYED {
        let known = survey.known;
        let Some(at) = survey.next()? else { break };
        times.push(at);
        first_levels |= survey.levels & !known;
        first_reals.iter_mut().zip(&survey.reals).for_each(|(first, now)| *first = first.or(*now));
    }
    if times.is_empty() || survey.known == 0 && first_reals.iter().all(Option::is_none) {
        return Err(no_samples(&file));
    }
    let tick = Time(declared.tick.div_ceil(1000) as i64);
    let stated = declared.rate.as_ref().map(|rate| parse_rate(&file, rate));
    let mut assumptions = Vec::new();
    let clock = options
        .clock(&file, stated, &mut assumptions)?
        .or_else(|| grid::clock(&file, grid::without_ends(&times), tick, declared.simulated, &mut assumptions));

    let mut channels = signals.channels.clone();
    let mut note = |names: Vec<String>, what: &str| {
        if !names.is_empty() {
            assumptions.push(format!("In {file}, {what}: {}.", names.join(", ")));
        }
    };
    let with = |mask: u64| channels.iter().filter(move |c| c.bit().is_some_and(|bit| mask >> bit & 1 == 1));
    note(with(survey.floated).map(|c| quote(&c.name)).collect(), "`z` is read as high, as with a pull-up");
    note(with(survey.lost).map(|c| quote(&c.name)).collect(), "`x` is read as the level before it");
    note(with(!survey.known).map(|c| quote(&c.name)).collect(), "signals with no level yet are read as low");
    let fits = |clock: &SampleClock| clock.index(times[times.len() - 1]) <= MOST_REAL_VALUES / signals.reals as u64;
    let analog = clock.filter(|_| signals.reals > 0).filter(fits);
    if analog.is_none() {
        let reals = channels.split_off(channels.len() - signals.reals);
        note(
            reals.iter().map(|c| quote(&c.name)).collect(),
            "real variables are left out, for want of a usable sample rate",
        );
    }
    if channels.is_empty() {
        return Err(Error::new(&file, "has only real variables and no usable sample rate", super::GIVE_RATE));
    }
    channels.iter_mut().for_each(|channel| channel.clock = clock);

    let start = survey.first.and_then(|first| survey.span(first));
    let origin = Origin { simulated: declared.simulated, start, ..Origin::new(&file, "VCD") };
    let mut text = Text::open(path)?;
    declarations::read(&mut text)?;
    let mut values = Values::new(text, signals, declared.tick);
    (values.levels, values.reals) = (first_levels, first_reals);
    let mut header = Header { origins: vec![origin], channels, notes };
    header.assume(assumptions);
    Ok(Box::new(Reader {
        header,
        pending: values.next()?,
        analog: analog.map(|clock| (clock, 0, vec![0.0; values.reals.len()])),
        values,
        levels: None,
        clock,
        snap: Snap::new(clock, tick),
    }))
}

impl Reader {
    /// Adds the held values' samples before `end`, or as many as fit. Returns the time reached.
    fn hold_reals(&mut self, end: Time, block: &mut Block) -> Result<Time, Error> {
        let Some((clock, done, held)) = &mut self.analog else { return Ok(end) };
        let due = clock.index(end);
        if due > MOST_REAL_VALUES / held.len() as u64 {
            let cause = format!("its real variables make more than the limit of {MOST_REAL_VALUES} samples");
            return Err(self.values.text.error(cause, "give a lower `--sample-rate`, or dump no real variables"));
        }
        if block.analog.is_empty() {
            let channels = self.header.channels.len() - held.len()..self.header.channels.len();
            block.analog.extend(channels.map(|channel| AnalogRun { channel, first: *done, values: Vec::new() }));
        }
        *done = due.min(block.analog[0].first + BLOCK_ITEMS as u64);
        for (run, &value) in block.analog.iter_mut().zip(&*held) {
            run.values.resize((*done - run.first) as usize, value);
        }
        Ok(if *done == due { end } else { clock.time(*done) })
    }
}

impl Source for Reader {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, block: &mut Block) -> Result<bool, Error> {
        block.clear();
        if self.pending.is_none() {
            return Ok(false);
        }
        let has_logic = self.header.logic_mask() != 0;
        while let Some(at) = self.pending {
            block.end = self.hold_reals(at, block)?;
            // Steps finer than a picosecond can put two instants at one time, and the later one stands.
            let repeated = block.changes.pop_if(|change| change.at == at).is_some();
            if block.end < at || block.changes.len() >= BLOCK_ITEMS && !repeated {
                break;
            }
            let changed = self.levels.replace(self.values.levels) != Some(self.values.levels) || repeated;
            if changed && has_logic {
                block.changes.push(Change { at, levels: self.values.levels });
            }
            if let Some((.., held)) = &mut self.analog {
                held.iter_mut().zip(&self.values.reals).for_each(|(held, now)| *held = now.unwrap_or(0.0));
            }
            self.pending = self.values.next()?.map(|next| self.snap.apply(next).max(at));
            if self.pending.is_none() && changed {
                block.end = self.clock.map_or(at + Time(1), |clock| clock.after(at));
                self.hold_reals(block.end, block)?;
            }
        }
        block.analog.retain(|run| !run.values.is_empty());
        Ok(true)
    }

    fn progress(&self) -> Option<f64> {
        Some(self.values.text.progress())
    }
}
