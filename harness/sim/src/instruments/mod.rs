//! Instruments that sample the bench's record at a stated rate and phase.

mod analog;
mod analyzer;
mod scope;

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender};

use guardband_decode::Role;
use guardband_rig::{Capture, Fault, Instrument, Request, Setup, Signal, Wire};
use guardband_trace::{Block, Error, Header, Hertz, Origin, SampleClock, Source, Time};

use self::analog::AnalogSampler;
pub(crate) use self::analog::Noise;
pub(crate) use self::analyzer::LogicSampler;
use crate::circuit::{Message, Slice};
use crate::fixture::Net;
use crate::{Description, VirtualBench};

/// Turns slices into blocks.
pub(crate) trait Sampler: Send {
    /// Appends the samples that fall in `slice`, and sets the block's end. `false` if the instrument has ended.
    fn sample(&mut self, slice: &Slice, block: &mut Block) -> bool;

    /// It will neither deliver a sample nor finish.
    fn is_silent(&self) -> bool {
        false
    }
}

/// When an instrument samples.
#[derive(Clone, Copy)]
pub(crate) struct Grid {
    pub clock: SampleClock,
    /// The bench time of sample zero.
    pub origin: Time,
}

impl Grid {
    pub fn new(rate: Hertz, origin: Time) -> Grid {
        Grid { clock: SampleClock::new(rate).expect("rates have been validated"), origin }
    }

    /// The first sample at or after this bench time.
    fn index(self, at: Time) -> u64 {
        self.clock.index(at - self.origin)
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Analyzer,
    Recorder,
    Scope,
}

impl Kind {
    pub fn setup(self, description: &Description) -> Setup {
        let settings = &description.settings;
        // On a bench with no loose leads, only a still clock line could mean a dead channel.
        let wire = |wire: Wire| Wire {
            tied: !matches!(self, Kind::Analyzer) || wire.role != description.bus.roles()[0],
            ..wire
        };
        let analog =
            |role: Role, accuracy: f64| Wire { accuracy: Some(accuracy), ..wire(Wire::analog(role.name(), role)) };
        match self {
            Kind::Analyzer => {
                let rails = description.fed_rails().into_iter().filter(|_| settings.analyzer.rails);
                let wires = description.lines().chain(rails).map(|role| wire(Wire::logic(role.name(), role)));
                Setup::new("analyzer", analyzer_rate(description), wires.collect())
            }
            Kind::Recorder => {
                let (recorder, pump) = (&settings.recorder, description.fed_rails().contains(&Role::Vbat));
                let rails = Role::RAILS.into_iter().filter(|rail| pump || *rail != Role::Vbat);
                let currents = [Role::Idd, if pump { Role::Ibat } else { Role::Icc }];
                let rails = rails.map(|role| analog(role, recorder.noise.0));
                Setup::new(
                    "recorder",
                    recorder.rate,
                    rails.chain(currents.map(|role| analog(role, recorder.current_noise.0))).collect(),
                )
            }
            Kind::Scope => {
                let scope = &settings.scope;
                let wires = description.bus.roles().iter().map(|role| analog(*role, scope.noise.0));
                let rate = scope.rate.unwrap_or(description.by_bus(Hertz(250e6), Hertz(1e9)));
                let window = scope.window.unwrap_or(description.by_bus(Time::us(100), Time::us(10)));
                Setup { window: Some(window), ..Setup::new("scope", rate, wires.collect()) }
            }
        }
    }
}

fn analyzer_rate(description: &Description) -> Hertz {
    description.settings.analyzer.rate.unwrap_or(description.by_bus(Hertz(50e6), Hertz(100e6)))
}

pub(crate) struct VirtualInstrument {
    pub bench: VirtualBench,
    pub kind: Kind,
    pub setup: Setup,
}

impl Instrument for VirtualInstrument {
    fn prepare(&mut self, _request: &Request) -> Result<(), Fault> {
        Ok(())
    }

    fn arm(&mut self) -> Result<Capture, Fault> {
        let description = self.bench.description();
        let (settings, setup) = (&description.settings, self.setup.clone());
        let (armed, sender, slices) = self.bench.listen();
        // All three share the analyzer's phase, so that they stay on one timebase.
        let phase = settings.analyzer.phase.unwrap_or_else(|| Noise::new(settings.seed).uniform());
        let grid =
            Grid::new(setup.rate.unwrap_or_default(), armed + Time::from_seconds(phase / analyzer_rate(description).0));
        let (noise, stop) = (Noise::new(settings.seed.wrapping_add(self.kind as u64)), stopper(sender));
        let live =
            |header, sampler: Box<dyn Sampler>, slices| Box::new(Live { header, sampler, slices, end: Time::ZERO });
        Ok(match self.kind {
            Kind::Analyzer => {
                let signals: Vec<Signal> = setup.signals().collect();
                let inputs = signals.iter().map(|signal| Net::of_signal(*signal, description)).collect();
                let sampler = LogicSampler::new(&self.bench, grid, inputs);
                Capture::new(live(header(&setup, sampler.channels(&signals)), Box::new(sampler), slices), stop)
            }
            Kind::Recorder => {
                let sampler = AnalogSampler::new(grid, &setup.wires, noise);
                Capture::new(live(header(&setup, sampler.channels()), Box::new(sampler), slices), stop)
            }
            Kind::Scope => {
                let trigger = settings.scope.trigger;
                Capture::deferred(move || Ok(Box::new(scope::record(&setup, trigger, grid, noise, slices))), stop)
            }
        })
    }
}

fn stopper(sender: Sender<Message>) -> impl FnMut(Time) + Send {
    // If the reader has gone, there is nothing left to stop.
    move |covering| sender.send(Message::Stop { give_up: covering == Time::ZERO }).unwrap_or(())
}

fn header(setup: &Setup, channels: Vec<guardband_trace::Channel>) -> Header {
    let origin = Origin { simulated: true, ..Origin::new(&setup.name, "virtual bench") };
    Header { origins: vec![origin], channels, notes: Vec::new() }
}

/// The slices from arming until an instrument is stopped.
pub(crate) struct Slices {
    receiver: Option<Receiver<Message>>,
}

impl Slices {
    pub fn new(receiver: Receiver<Message>) -> Slices {
        Slices { receiver: Some(receiver) }
    }

    /// The next slice, if the bench has got that far.
    pub fn ready(&mut self) -> Option<Arc<Slice>> {
        let Message::Slice(slice) = self.receiver.as_ref()?.try_recv().ok()? else { return None };
        Some(slice)
    }

    /// Waits for the next slice. `deaf` ignores a request to finish, and heeds only one to give up.
    fn next(&mut self, deaf: bool) -> Option<Arc<Slice>> {
        loop {
            match self.receiver.as_ref()?.recv() {
                Ok(Message::Slice(slice)) => return Some(slice),
                Ok(Message::Stop { give_up: false }) if deaf => {}
                Ok(Message::Stop { .. }) | Err(_) => self.receiver = None,
            }
        }
    }
}

/// A capture that is read while the bench runs.
struct Live {
    header: Header,
    sampler: Box<dyn Sampler>,
    slices: Slices,
    end: Time,
}

impl Source for Live {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, block: &mut Block) -> Result<bool, Error> {
        block.clear();
        block.end = self.end;
        while block.end == self.end {
            let Some(slice) = self.slices.next(self.sampler.is_silent()) else { return Ok(false) };
            if !self.sampler.sample(&slice, block) {
                return Ok(false);
            }
        }
        self.end = block.end;
        Ok(true)
    }
}
