//! What a bench offers. Real hardware and the virtual bench implement the same four traits.
//!
//! Every method may block. The job calls each on a thread of its own, under a time limit.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use guardband_decode::Role;
use guardband_trace::{Amperes, Hertz, Ohms, Source, Time, Volts};

use crate::{Fault, Signal};

/// The time in which the module lives. On the virtual bench it passes only in [`Clock::wait`] and while flashing.
pub trait Clock: Send + Sync {
    fn now(&self) -> Time;

    /// Returns once `span` has passed.
    fn wait(&self, span: Time);

    /// Why a simulation cannot go on, such as firmware that uses a peripheral which is not emulated.
    fn fault(&self) -> Option<Fault> {
        None
    }
}

/// The host's own time.
pub struct WallClock(Instant);

impl Default for WallClock {
    fn default() -> WallClock {
        WallClock(Instant::now())
    }
}

impl Clock for WallClock {
    fn now(&self) -> Time {
        Time::from_seconds(self.0.elapsed().as_secs_f64())
    }

    fn wait(&self, span: Time) {
        std::thread::sleep(host_time(span));
    }
}

pub(crate) fn host_time(span: Time) -> Duration {
    Duration::from_nanos(span.0.max(0) as u64 / 1000)
}

/// Where the debug probe comes from.
pub trait DebugPort: Send {
    /// Called for each try of each job. The previous probe has been dropped.
    fn open(&mut self) -> Result<probe_rs::probe::Probe, Fault>;

    /// Tries to bring a stuck probe back before a retry.
    fn recover(&mut self) {}
}

/// One output of a bench supply, or a relay, that the host switches.
pub trait Supply: Send {
    /// Sets the voltage and the current limit, and leaves the output as it is. A plain switch does nothing.
    fn set(&mut self, volts: Volts, limit: Amperes) -> Result<(), Fault>;

    fn switch(&mut self, on: bool) -> Result<(), Fault>;

    /// The voltage at the output, if it has a meter.
    fn measure(&mut self) -> Result<Option<Volts>, Fault> {
        Ok(None)
    }
}

/// A logic analyzer, a scope or a meter.
pub trait Instrument: Send {
    /// From now on it also records the inputs that have no wire, where that costs nothing.
    fn record_spare_inputs(&mut self) {}

    /// The slow part of arming: open the device and configure it. It runs while the chip is flashed.
    fn prepare(&mut self, request: &Request) -> Result<(), Fault>;

    /// Returns once samples are being taken, or a trigger is awaited.
    fn arm(&mut self) -> Result<Capture, Fault>;

    /// Called every few milliseconds of a job on an instrument with [`Timebase::Host`], to take a reading if one is
    /// due.
    fn poll(&mut self) -> Result<(), Fault> {
        Ok(())
    }

    /// Tries to bring a stuck instrument back before a retry.
    fn recover(&mut self) {}
}

/// What a job asks of an instrument.
#[derive(Clone, Debug)]
pub struct Request {
    /// How long the job is expected to take, for instruments that must be told before they start.
    pub duration: Time,
    /// An existing folder for the instrument's own files.
    pub folder: PathBuf,
}

/// A running capture.
pub struct Capture {
    pub(crate) open: Box<dyn FnOnce() -> Result<Box<dyn Source>, Fault> + Send>,
    pub(crate) stop: Box<dyn FnMut(Time) + Send>,
    pub(crate) streams: bool,
}

impl Capture {
    /// A capture whose samples come while the job runs.
    ///
    /// `source` is read on a thread of its own, so `read` may block until samples come. Its times start at zero. Its
    /// header states the rate achieved and has a channel for each [`Wire`]. Samples already taken must be handed
    /// over without waiting for the reader of another instrument.
    ///
    /// `stop` is called with the bench time that has passed since [`Instrument::arm`] returned, and the source ends
    /// once it has delivered that much. It is called with zero, perhaps after that, to give up. It must not block.
    pub fn new(source: Box<dyn Source>, stop: impl FnMut(Time) + Send + 'static) -> Capture {
        Capture { streams: true, ..Capture::deferred(|| Ok(source), stop) }
    }

    /// A capture that may say nothing until it is stopped. `open` may block until there is something to read.
    pub fn deferred(
        open: impl FnOnce() -> Result<Box<dyn Source>, Fault> + Send + 'static,
        stop: impl FnMut(Time) + Send + 'static,
    ) -> Capture {
        Capture { open: Box::new(open), stop: Box::new(stop), streams: false }
    }

    /// Passes the samples through `change`, for an instrument that wraps another.
    pub fn map(self, change: impl FnOnce(Box<dyn Source>) -> Box<dyn Source> + Send + 'static) -> Capture {
        let Capture { open, stop, .. } = self;
        Capture::deferred(|| open().map(change), stop)
    }
}

/// How an instrument is connected and set.
#[derive(Clone, Debug, PartialEq)]
pub struct Setup {
    /// Also the name of its capture file, so it holds no slash.
    pub name: String,
    /// The rate asked for. `None` takes what comes.
    pub rate: Option<Hertz>,
    pub wires: Vec<Wire>,
    /// Ignored for the first instrument, whose time is the job's.
    pub timebase: Timebase,
    /// The length of its record, where it takes one and not the whole job.
    pub window: Option<Time>,
    /// The signal whose first edge starts that record, where it is known.
    pub trigger: Option<Signal>,
    /// The channel that sees the board's sync pin.
    pub sync: Option<SyncInput>,
    /// Which of its channels reach the job.
    pub channels: ChannelSet,
}

/// The channel of an instrument that sees the board's sync pin.
#[derive(Clone, Debug, PartialEq)]
pub struct SyncInput {
    /// The instrument's name for the channel.
    pub channel: String,
    pub analog: bool,
}

/// Which of an instrument's channels reach a job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChannelSet {
    /// Those that have a wire, named by role and in volts and amperes.
    Wired,
    /// All, as the instrument names and reads them. This is for finding out how it is wired.
    Raw,
}

impl Setup {
    /// An instrument that records the whole job, on the first instrument's timebase.
    pub fn new(name: impl Into<String>, rate: Hertz, wires: Vec<Wire>) -> Setup {
        Setup {
            name: name.into(),
            rate: Some(rate),
            wires,
            timebase: Timebase::Shared,
            window: None,
            trigger: None,
            sync: None,
            channels: ChannelSet::Wired,
        }
    }

    /// Whether it needs a pulse on the board's sync pin, as its trigger or to be placed in time.
    pub(crate) fn needs_sync_pulse(&self) -> bool {
        self.trigger == Some(Signal::Sync) || self.timebase == Timebase::Signal(Signal::Sync)
    }

    /// The role of each wire, and then the sync pin if it has a channel.
    pub fn signals(&self) -> impl Iterator<Item = Signal> {
        self.wires.iter().map(|wire| Signal::Role(wire.role)).chain(self.sync.iter().map(|_| Signal::Sync))
    }

    /// The instrument's name for the channel that sees `signal`.
    pub fn channel_of(&self, signal: Signal) -> Option<&str> {
        match signal {
            Signal::Role(role) => self.wires.iter().find(|wire| wire.role == role).map(|wire| wire.channel.as_str()),
            Signal::Sync => self.sync.as_ref().map(|input| input.channel.as_str()),
        }
    }

    /// The fewest bytes a second that must reach the host while it records.
    pub(crate) fn stream_rate(&self) -> f64 {
        let channels: BTreeMap<_, _> =
            self.wires.iter().map(|wire| (&wire.channel, if wire.analog { 1.0 } else { 0.125 })).collect();
        self.rate.filter(|_| self.window.is_none()).unwrap_or_default().0 * channels.values().sum::<f64>()
    }
}

/// How an instrument's times are placed among the first instrument's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Timebase {
    /// Both count from the same instant. One with a window states in `Origin::start` how much later it begins.
    Shared,
    /// Both see this signal, and its edges are matched afterwards.
    Signal(Signal),
    /// By the bench's clock when each was armed, give or take this much. For slow meters.
    Host(Time),
}

/// One channel of an instrument, and what it is connected to.
#[derive(Clone, Debug, PartialEq)]
pub struct Wire {
    /// The instrument's name for the channel.
    pub channel: String,
    pub role: Role,
    pub analog: bool,
    /// The true value is the reading times `scale` plus `offset`.
    pub scale: f64,
    pub offset: f64,
    pub invert: bool,
    /// For a current that is read as the voltage across a resistor.
    pub shunt: Option<Ohms>,
    /// In volts or amperes, after scaling.
    pub accuracy: Option<f64>,
    /// The lowest and the highest reading that the input can give, before scaling. A sample at either is clipped.
    pub range: Option<[Volts; 2]>,
    /// Where a logic channel switches.
    pub threshold: Option<Volts>,
    /// Stated edge times of the line, for a logic channel.
    pub rise: Option<Time>,
    pub fall: Option<Time>,
    /// The line may rightly never move, so stillness is no sign of a dead channel.
    pub tied: bool,
}

impl Wire {
    pub fn logic(channel: impl Into<String>, role: Role) -> Wire {
        Wire {
            channel: channel.into(),
            role,
            analog: false,
            scale: 1.0,
            offset: 0.0,
            invert: false,
            shunt: None,
            accuracy: None,
            range: None,
            threshold: None,
            rise: None,
            fall: None,
            tied: false,
        }
    }

    pub fn analog(channel: impl Into<String>, role: Role) -> Wire {
        Wire { analog: true, ..Wire::logic(channel, role) }
    }
}
