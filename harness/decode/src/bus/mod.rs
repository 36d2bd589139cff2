//! Streaming decoders for I2C, 4-wire SPI, 8080 and 6800.
//!
//! Changes are cut into segments, at the end of a transfer where there is one. A whole segment is framed before
//! any of it is reported, since only the count of clocks tells a short clock pulse from a spike.

mod batch;
mod event;
mod i2c;
mod i2c_timing;
mod parallel;
mod queue;
mod spi;
mod spi_timing;
mod spike_filter;
mod spikes;
mod symbols;

use guardband_trace::{Change, Time};

pub use batch::Lengths;
pub use event::{Byte, Driver, Edge, Event, Listener, Oddity, Spike, Timing};

use self::queue::Queue;
use self::spike_filter::SpikeFilter;
use crate::{Bus, Role};

/// On a bus that has carried traffic, even two clocks are a host's doing if all is over this soon.
const CRISP: Time = Time::ms(1);

/// CS#'s high level is looked at over at most this long before it falls.
const BEFORE_SELECT: Time = Time::us(4);

/// Which bit of [`Change::levels`] carries each role.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lines([u64; Role::ALL.len()]);

impl Lines {
    pub fn set(&mut self, role: Role, bit: u8) {
        self.0[role as usize] = 1 << bit;
    }

    /// Zero for a role that was not captured.
    #[inline]
    pub fn mask(&self, role: Role) -> u64 {
        self.0[role as usize]
    }

    pub fn mask_of(&self, roles: &[Role]) -> u64 {
        roles.iter().fold(0, |mask, role| mask | self.mask(*role))
    }

    /// The same, with the lines of two roles exchanged.
    pub fn swapped(mut self, first: Role, second: Role) -> Lines {
        self.0.swap(first as usize, second as usize);
        self
    }

    /// The first role among these bits.
    pub fn role(&self, bits: u64) -> Option<Role> {
        Role::ALL.iter().copied().find(|role| self.mask(*role) & bits != 0)
    }
}

/// Why a segment ends where it does.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Cut {
    /// A transfer ends.
    Closed,
    /// Nothing changes until this time at least.
    Silence(Time),
    Full,
    /// The capture ends at this time.
    End(Time),
}

#[derive(Clone, Copy)]
struct Segment<'a> {
    /// The last change before the segment.
    before: Change,
    changes: &'a [Change],
    cut: Cut,
    /// Changes at most this far apart are in neighbouring samples.
    one_sample: Time,
    has_pulses: bool,
    /// It has no pulse, nor a change that is left from a spike and changes nothing.
    is_plain: bool,
    /// Spikes could not be told from clocks.
    unsure: bool,
}

impl Segment<'_> {
    #[inline]
    fn levels_before(&self, index: usize) -> u64 {
        index.checked_sub(1).map_or(self.before.levels, |previous| self.changes[previous].levels)
    }

    /// The lines that change at `index` and change back one sample later.
    #[inline]
    fn pulse_at(&self, index: usize) -> u64 {
        let (Some(this), Some(next)) = (self.changes.get(index), self.changes.get(index + 1)) else { return 0 };
        let brief = next.at - this.at <= self.one_sample;
        if brief { (self.levels_before(index) ^ this.levels) & (this.levels ^ next.levels) } else { 0 }
    }

    /// Whether some phase of these lines is so short that another may have fallen between two samples.
    fn is_coarse(&self, lines: u64, period: Time) -> bool {
        let edges = (0..self.changes.len()).filter(|i| (self.levels_before(*i) ^ self.changes[*i].levels) & lines != 0);
        let times = edges.map(|index| self.changes[index].at);
        times.clone().zip(times.skip(1)).any(|(from, to)| to - from <= self.one_sample + period)
    }

    /// The lines whose change at `index` begins or ends a one-sample pulse.
    #[inline]
    fn pulse_around(&self, index: usize) -> u64 {
        if self.has_pulses { self.pulse_at(index) | index.checked_sub(1).map_or(0, |i| self.pulse_at(i)) } else { 0 }
    }
}

/// How well a segment frames.
#[derive(Clone, Copy, Debug, Default)]
struct Audit {
    faults: usize,
    /// Where the transfer begins that is still open at the end of the segment.
    open_from: usize,
}

trait Protocol {
    /// The lines whose change may end a transfer, and the lines that must be high before and after it.
    fn closing(&self) -> (u64, u64);

    /// The lines that carry the clock or strobe.
    fn clocks(&self) -> u64;

    /// The lines on which a one-sample pulse at these levels would change the framing.
    fn framing_lines(&self, before: u64, during: u64, after: u64) -> u64;

    fn audit(&mut self, segment: &Segment<'_>) -> Audit;

    /// Returns how many changes it used. The rest begin the next segment.
    fn decode(&mut self, segment: &Segment<'_>, listener: &mut impl Listener) -> usize;
}

enum AnyProtocol {
    I2c(i2c::I2c),
    Spi(spi::Spi),
    Parallel(parallel::Parallel),
}

pub struct Decoder {
    protocol: AnyProtocol,
    queue: Queue,
    filter: Option<SpikeFilter>,
}

impl Decoder {
    /// `period` is the longest sample period of the lines.
    pub fn new(bus: Bus, lines: Lines, period: Time) -> Decoder {
        let protocol = match bus {
            Bus::I2c => AnyProtocol::I2c(i2c::I2c::new(&lines, period)),
            Bus::Spi => AnyProtocol::Spi(spi::Spi::new(&lines, period)),
            Bus::I8080 | Bus::M6800 => AnyProtocol::Parallel(parallel::Parallel::new(bus, lines)),
        };
        let reset = if bus == Bus::Spi { lines.mask(Role::Res) } else { 0 };
        let queue = Queue::new(lines, lines.mask_of(bus.roles()) | reset, period);
        Decoder { protocol, queue, filter: None }
    }

    /// An I2C decoder for inputs that suppress pulses shorter than `spike`.
    pub fn with_spike_filter(lines: Lines, period: Time, spike: Time) -> Decoder {
        Decoder { filter: SpikeFilter::new(&lines, spike, period), ..Decoder::new(Bus::I2c, lines, period) }
    }

    /// Takes all changes before `end`. The first change of all gives the initial levels.
    pub fn feed(&mut self, changes: &[Change], end: Time, listener: &mut impl Listener) {
        let (changes, end) = self.filter.as_mut().map_or((changes, end), |filter| filter.feed(changes, end));
        self.queue.append(changes);
        self.drain(end, None, listener);
    }

    /// Reports all that is complete without waiting for its transfer to end.
    pub fn flush(&mut self, end: Time, listener: &mut impl Listener) {
        let end = self.filter.as_ref().map_or(end, |filter| filter.settled_until(end));
        self.drain(end, Some(Cut::Full), listener);
    }

    pub fn finish(&mut self, end: Time, listener: &mut impl Listener) {
        if let Some(filter) = &mut self.filter {
            self.queue.append(filter.finish());
        }
        self.drain(end, Some(Cut::End(end)), listener);
        if let Some(filter) = &mut self.filter {
            filter.report(Time::NEVER, listener);
        }
    }

    /// Every byte latched before this time has been reported.
    pub fn decoded_until(&self) -> Time {
        self.queue.decoded_until
    }

    /// How many changes wait to be decoded.
    pub fn backlog(&self) -> usize {
        self.queue.backlog() + self.filter.as_ref().map_or(0, SpikeFilter::backlog)
    }

    fn drain(&mut self, end: Time, last: Option<Cut>, listener: &mut impl Listener) {
        match &mut self.protocol {
            AnyProtocol::I2c(protocol) => self.queue.drain(protocol, end, last, listener),
            AnyProtocol::Spi(protocol) => self.queue.drain(protocol, end, last, listener),
            AnyProtocol::Parallel(protocol) => self.queue.drain(protocol, end, last, listener),
        }
        if let Some(filter) = &mut self.filter {
            filter.report(self.queue.decoded_until, listener);
        }
    }
}
