//! What every capture becomes, whether it is read from a file or an instrument.

use std::collections::VecDeque;

use crate::error::quote;
use crate::{Error, Hertz, SampleClock, Time, Unit};

/// The most logic channels in one acquisition: one bit each of [`Change::levels`].
pub const MAX_LOGIC_CHANNELS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Its level is this bit of [`Change::levels`].
    Logic { bit: u8 },
    /// The unit is `None` where the file does not say.
    Analog { unit: Option<Unit> },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Channel {
    pub name: String,
    pub kind: Kind,
    /// `None` where the file neither states a rate nor shows one. Nothing can be timed on such a channel.
    pub clock: Option<SampleClock>,
    /// Channels of one instrument share a timebase; this indexes [`Header::origins`].
    pub origin: usize,
    /// The time of the channel's first sample. Before it, a logic channel holds its first level.
    pub begins: Time,
    /// The time at which its samples end, where that is known to be before the end of the acquisition.
    pub ends: Option<Time>,
    /// How far an analog value may be from the truth, in the channel's unit, where that is stated.
    pub accuracy: Option<f64>,
}

impl Channel {
    pub fn new(name: impl Into<String>, kind: Kind, clock: Option<SampleClock>) -> Channel {
        Channel { name: name.into(), kind, clock, origin: 0, begins: Time::ZERO, ends: None, accuracy: None }
    }

    /// Its bit of [`Change::levels`], if it is a logic channel.
    pub fn bit(&self) -> Option<u8> {
        match self.kind {
            Kind::Logic { bit } => Some(bit),
            Kind::Analog { .. } => None,
        }
    }
}

/// One file or instrument of an acquisition.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Origin {
    /// The file's path or the instrument's name.
    pub name: String,
    pub format: String,
    /// How far this origin's times may be off the first origin's, either way.
    pub alignment_error: Time,
    /// The file says that a simulator made it.
    pub simulated: bool,
    /// Where this source's time zero lies on the time axis that the file itself states, if it states one.
    pub start: Option<Time>,
    /// When its samples end, where that is known before they are read.
    pub duration: Option<Time>,
    /// Those of the header's notes that say what was assumed of this origin. A wrong one can change a verdict.
    pub assumptions: Vec<String>,
}

impl Origin {
    pub fn new(name: impl Into<String>, format: impl Into<String>) -> Origin {
        Origin { name: name.into(), format: format.into(), ..Origin::default() }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Header {
    pub origins: Vec<Origin>,
    pub channels: Vec<Channel>,
    /// What the user should be told: skipped channels, how a rate was found.
    pub notes: Vec<String>,
}

impl Header {
    /// Records what was assumed of the first origin, there and among the notes.
    pub(crate) fn assume(&mut self, assumptions: Vec<String>) {
        self.notes.extend(assumptions.iter().cloned());
        if let Some(origin) = self.origins.first_mut() {
            origin.assumptions.extend(assumptions);
        }
    }

    /// The highest rate of any channel.
    pub fn sample_rate(&self) -> Option<Hertz> {
        self.channels.iter().filter_map(|c| Some(c.clock?.rate().0)).reduce(f64::max).map(Hertz)
    }

    /// The bits of [`Change::levels`] that belong to a channel.
    pub fn logic_mask(&self) -> u64 {
        self.channels.iter().filter_map(Channel::bit).fold(0, |mask, bit| mask | 1 << bit)
    }

    /// The channels that the user means by `name`: an exact match, or else one in another letter case.
    pub(crate) fn named(&self, name: &str) -> Result<Vec<usize>, Error> {
        let matching = |same: fn(&str, &str) -> bool| -> Vec<usize> {
            (0..self.channels.len()).filter(|&index| same(&self.channels[index].name, name)).collect()
        };
        let found = [matching(|a, b| a == b), matching(str::eq_ignore_ascii_case)];
        found.into_iter().find(|found| !found.is_empty()).ok_or_else(|| {
            let names: Vec<String> = self.channels.iter().map(|channel| quote(&channel.name)).collect();
            Error::new(
                self.name(),
                format!("has no channel {}", quote(name)),
                format!("use one of {}", names.join(", ")),
            )
        })
    }

    /// What errors call this capture.
    pub fn name(&self) -> String {
        self.origins.iter().map(|origin| origin.name.as_str()).collect::<Vec<_>>().join(" + ")
    }
}

/// The levels of all logic channels from `at`, the first sample that shows them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Change {
    pub at: Time,
    pub levels: u64,
}

/// Consecutive samples of one analog channel. Value `i` was taken at `begins + clock.time(first + i)`.
#[derive(Clone, Debug, PartialEq)]
pub struct AnalogRun {
    /// Indexes [`Header::channels`].
    pub channel: usize,
    pub first: u64,
    /// Always finite.
    pub values: Vec<f32>,
}

/// Everything from the end of the previous block up to `end`, exclusive. Its size is bounded.
///
/// Times count from the start of the capture. The first change of a capture with logic channels is at zero and
/// gives the initial levels. The last block's `end` is the capture's duration.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Block {
    pub end: Time,
    /// In strictly rising order of time.
    pub changes: Vec<Change>,
    pub analog: Vec<AnalogRun>,
}

impl Block {
    pub fn clear(&mut self) {
        self.changes.clear();
        self.analog.clear();
    }
}

/// Readers end a block at about this many changes or analog values, so that it stays in a core's cache.
pub(crate) const BLOCK_ITEMS: usize = 8192;

/// A capture that is read once, in order.
pub trait Source: Send {
    fn header(&self) -> &Header;

    /// Replaces the contents of `block` with the next block. `false` at the end of the capture.
    fn read(&mut self, block: &mut Block) -> Result<bool, Error>;

    /// The part read so far, from 0 to 1, where that is known.
    fn progress(&self) -> Option<f64> {
        None
    }

    /// The same capture from its start, where it can be read twice.
    fn reopen(&self) -> Option<Result<Box<dyn Source>, Error>> {
        None
    }
}

/// A capture held in memory.
#[derive(Clone, Debug, Default)]
pub struct Recording {
    pub header: Header,
    pub blocks: VecDeque<Block>,
}

impl Recording {
    /// Reads all that is left of `source`.
    pub fn of(source: &mut dyn Source) -> Result<Recording, Error> {
        let (mut blocks, mut block) = (VecDeque::new(), Block::default());
        while source.read(&mut block)? {
            blocks.push_back(std::mem::take(&mut block));
        }
        Ok(Recording { header: source.header().clone(), blocks })
    }

    pub fn changes(&self) -> impl Iterator<Item = Change> {
        self.blocks.iter().flat_map(|block| block.changes.iter().copied())
    }

    /// The samples of the analog channel with this index.
    pub fn values(&self, channel: usize) -> impl Iterator<Item = f32> {
        let runs = self.blocks.iter().flat_map(|block| &block.analog);
        runs.filter(move |run| run.channel == channel).flat_map(|run| run.values.iter().copied())
    }

    pub fn duration(&self) -> Time {
        self.blocks.back().map_or(Time::ZERO, |block| block.end)
    }
}

impl Source for Recording {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, block: &mut Block) -> Result<bool, Error> {
        Ok(self.blocks.pop_front().map(|next| *block = next).is_some())
    }
}
