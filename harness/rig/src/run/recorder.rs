//! Reads one instrument on a thread of its own: saves its samples, passes them on, and watches that they keep coming.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use guardband_trace::{Block, Error, Header, Source, SrWriter, Summary, Time, summarize};
use tokio::sync::Notify;

use super::feed::Outlet;
use super::rail_leads::RailTrace;
use super::wired::wired;
use super::witness::Train;
use crate::{Capture, CaptureFile, Fault, Setup, Timebase};

/// How long an instrument that was given up has to close its file.
const CLOSING: Duration = Duration::from_secs(2);
/// An instrument's clock and the bench's may differ by one part in this many.
const DRIFT: i64 = 2000;
const OVERRUN: &str = "lower its `rate`, or give it a USB port of its own: an analyzer that overruns stops early";

/// A capture that is whole.
pub(super) struct Recording {
    /// The instrument's place on the bench.
    pub index: usize,
    pub setup: Setup,
    pub summary: Summary,
    /// For each wire, when it carried its first and its last pulse.
    pub trains: Vec<Train>,
    /// What each logic channel on a rail showed.
    pub rails: Vec<RailTrace>,
    /// The bench times between which it started.
    pub armed: (Time, Time),
    pub path: Option<PathBuf>,
}

impl Recording {
    pub fn file(&self) -> Option<CaptureFile> {
        let (instrument, rate) = (self.setup.name.clone(), self.summary.header.sample_rate());
        Some(CaptureFile { instrument, path: self.path.clone()?, rate, alignment_error: Time::ZERO })
    }
}

/// What was learnt of a capture while it was read.
#[derive(Clone)]
struct Observed {
    summary: Summary,
    trains: Vec<Train>,
    rails: Vec<RailTrace>,
}

#[derive(Default)]
struct State {
    /// The time up to which samples have come.
    position: Time,
    /// Since when nothing has come. `None` while the thread is busy with what did.
    quiet_since: Option<Instant>,
    saved: bool,
    end: Option<Result<Observed, Fault>>,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    ended: Notify,
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) struct Recorder {
    pub index: usize,
    setup: Setup,
    stop: Box<dyn FnMut(Time) + Send>,
    streams: bool,
    armed: (Time, Time),
    /// When it was told to stop, and how much it must hold.
    stopped: Option<(Instant, Time)>,
    path: Option<PathBuf>,
    outlet: Option<Outlet>,
    shared: Arc<Shared>,
}

/// Where a recorder's samples go.
pub(super) struct Destination {
    pub path: Option<PathBuf>,
    pub outlet: Option<Outlet>,
    pub simulated: bool,
}

impl Recorder {
    pub fn start(index: usize, setup: &Setup, capture: Capture, armed: (Time, Time), to: Destination) -> Recorder {
        let Capture { open, stop, streams } = capture;
        let (path, outlet, shared) = (to.path.clone(), to.outlet.clone(), Arc::<Shared>::default());
        shared.state().quiet_since = Some(Instant::now());
        let (own, state) = (setup.clone(), shared.clone());
        std::thread::spawn(move || {
            let crashed =
                |_| Err(Fault::new(format!("reading instrument `{}` crashed", own.name), "report it as a bug"));
            let end = catch_unwind(AssertUnwindSafe(|| record(open()?, &own, to, &state))).unwrap_or_else(crashed);
            match &end {
                Ok(observed) => {
                    tracing::debug!(instrument = own.name, length = %observed.summary.duration, "capture ended")
                }
                Err(fault) => tracing::debug!(instrument = own.name, cause = fault.cause, "capture failed"),
            }
            state.state().end = Some(end);
            state.ended.notify_one();
        });
        Recorder { index, setup: setup.clone(), stop, streams, armed, stopped: None, path, outlet, shared }
    }

    pub fn armed(&self) -> Time {
        self.armed.1
    }

    pub fn is_polled(&self) -> bool {
        self.index > 0 && matches!(self.setup.timebase, Timebase::Host(_)) && self.stopped.is_none()
    }

    /// Fails if, at the bench time `now`, the instrument has failed, ended too soon, or gone silent.
    pub fn check(&self, now: Time, patience: Duration) -> Result<(), Fault> {
        let (state, due) = (self.shared.state(), now - self.armed.1);
        match &state.end {
            Some(Err(fault)) => Err(fault.clone()),
            Some(Ok(observed)) => self.long_enough(&observed.summary, due),
            None if self.streams && state.quiet_since.is_some_and(|since| since.elapsed() > patience) => {
                Err(self.silent(state.position, patience))
            }
            None => Ok(()),
        }
    }

    pub fn stop(&mut self, now: Time) {
        let covering = now - self.armed.1;
        self.stopped = Some((Instant::now(), covering));
        (self.stop)(covering);
    }

    /// The capture, once its last sample has come. An instrument that does not stream may go on capturing for `rest`.
    pub fn finished(&self, now: Time, patience: Duration, rest: Duration) -> Result<Option<Recording>, Fault> {
        let (stopped, covering) = self.stopped.expect("a capture is stopped before it is finished");
        let allowed = if self.streams { patience } else { patience + rest };
        let state = self.shared.state();
        self.not_too_long(state.position, now)?;
        let Some(end) = &state.end else {
            let silent = state.quiet_since.is_some_and(|since| since.max(stopped).elapsed() > allowed);
            return if silent { Err(self.silent(state.position, allowed)) } else { Ok(None) };
        };
        let Observed { summary, trains, rails } = end.clone()?;
        self.long_enough(&summary, covering)?;
        let (index, setup, path) = (self.index, self.setup.clone(), self.path.clone());
        Ok(Some(Recording { index, setup, summary, trains, rails, armed: self.armed, path }))
    }

    /// Waits until its thread has ended, or for `limit`.
    pub async fn ending(&self, limit: Duration) {
        if self.shared.state().end.is_none() {
            let _ = tokio::time::timeout(limit, self.shared.ended.notified()).await;
        }
    }

    fn long_enough(&self, summary: &Summary, covering: Time) -> Result<(), Fault> {
        let (due, of) = match self.setup.window {
            Some(window) => (window.min(covering) * 9 / 10, "its window"),
            None => (covering - covering / DRIFT, "the case so far"),
        };
        let period = summary.header.channels.iter().filter_map(|channel| Some(channel.clock?.period())).max();
        if summary.duration > Time::ZERO && summary.duration + period.unwrap_or_default() >= due {
            return Ok(());
        }
        if self.setup.window.is_some() && summary.duration == Time::ZERO {
            return Err(self.untriggered());
        }
        let (name, whole) = (&self.setup.name, self.setup.window.unwrap_or(covering));
        let remedy = if self.streams { OVERRUN } else { "make it capture for as long as it is asked to" };
        Err(Fault::new(
            format!("the capture of instrument `{name}` was cut short: {} of the {whole} of {of}", summary.duration),
            remedy,
        ))
    }

    /// More samples than there has been time for: its true rate is not the one that it states.
    fn not_too_long(&self, length: Time, now: Time) -> Result<(), Fault> {
        let passed = now - self.armed.0;
        let slow_meter = self.setup.rate.map_or(Time::ZERO, |rate| Time::from_seconds(2.0 / rate.0));
        if !self.streams || length <= passed + passed / 20 + Time::ms(20) + slow_meter {
            return Ok(());
        }
        Err(Fault::new(
            format!(
                "instrument `{}` sent {length} of samples in {passed}, so it is not at the rate it states",
                self.setup.name
            ),
            "set its `rate` to one that it offers with this many channels",
        ))
    }

    fn untriggered(&self) -> Fault {
        let cause = format!("instrument `{}` took no record: its trigger never came", self.setup.name);
        Fault::new(cause, "check its trigger's source, edge and level, and the probe on that signal")
    }

    fn silent(&self, position: Time, limit: Duration) -> Fault {
        if self.setup.window.is_some() && position == Time::ZERO {
            let untriggered = self.untriggered();
            return Fault::new(
                format!("{}, or it needs more than {limit:.1?} to send its record", untriggered.cause),
                format!("{}; if it is only slow, raise `patience` in the rig file", untriggered.remedy),
            );
        }
        let name = &self.setup.name;
        Fault::new(
            format!("instrument `{name}` was silent for {limit:.1?}, after {position} of samples"),
            "check its cable and power; if it is only slow, raise `patience` in the rig file",
        )
    }

    pub fn give_up(&mut self) {
        self.outlet.iter().for_each(Outlet::abandon);
        self.stop(self.armed.1);
    }

    /// After [`Recorder::give_up`]: the part that was saved, which helps to find what went wrong.
    pub async fn salvage(self) -> Option<CaptureFile> {
        self.ending(CLOSING).await;
        let (path, state) = (self.path?, self.shared.state());
        if state.saved && (state.end.is_none() || state.position == Time::ZERO) {
            let _ = std::fs::remove_file(&path);
            return None;
        }
        state.saved.then_some(CaptureFile {
            instrument: self.setup.name,
            path,
            rate: self.setup.rate,
            alignment_error: Time::ZERO,
        })
    }
}

fn record(source: Box<dyn Source>, setup: &Setup, to: Destination, shared: &Shared) -> Result<Observed, Fault> {
    let failed = |why: Error| Fault::new(format!("instrument `{}`: {}", setup.name, why.cause), why.next);
    let source = wired(source, setup, to.simulated)?;
    let writer = to.path.map(|path| SrWriter::create(&path, source.header())).transpose().map_err(failed)?;
    shared.state().saved = writer.is_some();
    to.outlet.iter().for_each(|outlet| outlet.begin(source.header()));
    let trains =
        source.header().channels.iter().zip(&setup.wires).map(|(channel, wire)| Train::new(channel, wire)).collect();
    let wired_channels = source.header().channels.iter().zip(&setup.wires);
    let rails = wired_channels.filter_map(|(channel, wire)| RailTrace::new(channel, wire)).collect();
    let mut tap = Tap { source, writer, outlet: to.outlet, trains, rails, shared };
    let summary = summarize(&mut tap).map_err(failed)?;
    tap.writer.map(SrWriter::finish).transpose().map_err(failed)?;
    tap.outlet.iter().for_each(Outlet::end);
    Ok(Observed { summary, trains: tap.trains, rails: tap.rails })
}

struct Tap<'a> {
    source: Box<dyn Source>,
    writer: Option<SrWriter>,
    outlet: Option<Outlet>,
    trains: Vec<Train>,
    rails: Vec<RailTrace>,
    shared: &'a Shared,
}

impl Source for Tap<'_> {
    fn header(&self) -> &Header {
        self.source.header()
    }

    fn read(&mut self, block: &mut Block) -> Result<bool, Error> {
        self.shared.state().quiet_since.get_or_insert_with(Instant::now);
        let more = self.source.read(block)?;
        let mut state = self.shared.state();
        if !more || block.end > state.position {
            state.quiet_since = None;
        }
        if !more {
            return Ok(false);
        }
        state.position = block.end;
        drop(state);
        self.trains.iter_mut().for_each(|train| train.follow(&block.changes));
        self.rails.iter_mut().for_each(|rail| rail.follow(&block.changes));
        self.outlet.iter().for_each(|outlet| outlet.send(block));
        self.writer.as_mut().map(|writer| writer.write(block)).transpose()?;
        Ok(true)
    }
}
