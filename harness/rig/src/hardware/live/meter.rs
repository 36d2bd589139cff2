//! Slow meters, which the job reads at a steady rate on the bench's clock.

use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use guardband_trace::{AnalogRun, Block, Channel, Header, Kind, Origin, SampleClock, Time, Unit};

use super::assembler::{Message, Samples};
use super::{Connection, enable_inputs};
use crate::hardware::sigrok::{Device, Packet, Sink, acquire};
use crate::parts::host_time;
use crate::{Capture, ChannelSet, Clock, Fault, Instrument, Request, Setup};

/// Something that gives one reading for each wire of a setup.
pub trait Readings: Send {
    /// Gets ready, and says each wire's unit.
    fn start(&mut self, setup: &Setup) -> Result<Vec<Option<Unit>>, Fault>;

    /// No reading may be older than `fresh`.
    fn read(&mut self, fresh: Duration) -> Result<Vec<f32>, Fault>;
}

pub struct Meter {
    readings: Box<dyn Readings>,
    setup: Setup,
    bench: Arc<dyn Clock>,
    clock: SampleClock,
    units: Vec<Option<Unit>>,
    began: Time,
    taken: u64,
    /// Emptied to stop.
    out: Arc<Mutex<Option<Sender<Message>>>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Meter {
    pub fn new(readings: impl Readings + 'static, setup: Setup, bench: Arc<dyn Clock>) -> Meter {
        let clock = setup.rate.and_then(SampleClock::new).expect("a rig file's rates are checked");
        Meter {
            readings: Box::new(readings),
            setup,
            bench,
            clock,
            units: Vec::new(),
            began: Time::ZERO,
            taken: 0,
            out: Arc::default(),
        }
    }
}

impl Instrument for Meter {
    fn prepare(&mut self, _: &Request) -> Result<(), Fault> {
        self.units = self.readings.start(&self.setup)?;
        Ok(())
    }

    fn arm(&mut self) -> Result<Capture, Fault> {
        let describe =
            |(wire, &unit): (&crate::Wire, _)| Channel::new(&wire.channel, Kind::Analog { unit }, Some(self.clock));
        let channels = self.setup.wires.iter().zip(&self.units).map(describe).collect();
        let header =
            Header { origins: vec![Origin::new(&self.setup.name, "libsigrok meter")], channels, notes: Vec::new() };
        let (out, messages) = mpsc::channel();
        let _ = out.send(Message::Header(header));
        (self.out, self.began, self.taken) = (Arc::new(Mutex::new(Some(out))), self.bench.now(), 0);
        let (samples, out) = (Samples::new(&self.setup.name, messages), self.out.clone());
        Ok(Capture::deferred(|| samples.open(), move |_| *lock(&out) = None))
    }

    fn poll(&mut self) -> Result<(), Fault> {
        let (first, due, end) = (self.taken, self.clock.time(self.taken), self.clock.time(self.taken + 1));
        if self.bench.now() - self.began < due {
            return Ok(());
        }
        let values = self.readings.read(host_time(self.clock.period()))?;
        // A reading is placed in time only to within one period.
        if self.bench.now() - self.began > end {
            let cause = format!("instrument `{}` cannot be read at {}", self.setup.name, self.clock.rate());
            return Err(Fault::new(cause, "lower its `rate`, or give it fewer channels"));
        }
        self.taken += 1;
        let analog =
            values.into_iter().enumerate().map(|(channel, value)| AnalogRun { channel, first, values: vec![value] });
        let block = Block { end, changes: Vec::new(), analog: analog.collect() };
        if let Some(out) = &*lock(&self.out) {
            let _ = out.send(Message::Block(block));
        }
        Ok(())
    }
}

/// A meter that sends readings at its own pace. The latest of each channel is kept.
pub struct Multimeter {
    connection: Connection,
    latest: Arc<Mutex<Vec<Latest>>>,
    session: Option<std::thread::JoinHandle<Result<(), String>>>,
}

struct Latest {
    /// libsigrok's index of the channel.
    channel: usize,
    reading: Option<(f32, Option<Unit>, Instant)>,
}

/// Ends its session once the multimeter is gone.
struct Listener(Weak<Mutex<Vec<Latest>>>);

impl Sink for Listener {
    fn started(&mut self, _: &mut Device) {}

    fn packet(&mut self, packet: Packet<'_>) {
        if let (Packet::Analog { channel, unit, values }, Some(latest)) = (packet, self.0.upgrade())
            && let Some(&value) = values.last()
        {
            let reading = Some((value, unit, Instant::now()));
            lock(&latest)
                .iter_mut()
                .filter(|latest| latest.channel == channel)
                .for_each(|latest| latest.reading = reading);
        }
    }

    fn wants_more(&mut self) -> bool {
        self.0.strong_count() > 0
    }
}

impl Multimeter {
    pub fn new(connection: Connection) -> Multimeter {
        Multimeter { connection, latest: Arc::default(), session: None }
    }

    fn fault(&self, what: impl std::fmt::Display) -> Fault {
        Fault::new(format!("{} {what}", self.connection.name), "check its connection, its range and its `rate`")
    }
}

impl Readings for Multimeter {
    fn start(&mut self, setup: &Setup) -> Result<Vec<Option<Unit>>, Fault> {
        if self.session.as_ref().is_none_or(|session| session.is_finished()) {
            let mut device = self.connection.open(0.0)?;
            let channels = enable_inputs(&mut device, setup, ChannelSet::Wired)?;
            self.connection.apply_options(&mut device)?;
            let of = |wire: &crate::Wire| channels.iter().find(|channel| channel.name == wire.channel);
            let latest =
                setup.wires.iter().filter_map(of).map(|channel| Latest { channel: channel.index, reading: None });
            self.latest = Arc::new(Mutex::new(latest.collect()));
            let mut listener = Listener(Arc::downgrade(&self.latest));
            self.session =
                Some(std::thread::spawn(crate::with_current_log(move || acquire(&mut device, None, &mut listener))));
        }
        let began = Instant::now();
        loop {
            if let Some(units) = lock(&self.latest).iter().map(|latest| Some(latest.reading?.1)).collect() {
                return Ok(units);
            }
            if let Some(ended) = self.session.take_if(|session| session.is_finished()) {
                let why = ended.join().ok().and_then(Result::err).unwrap_or_else(|| "it gave no reading".into());
                return Err(self.fault(format_args!("stopped: {why}")));
            } else if began.elapsed() > self.connection.patience {
                return Err(self.fault(format_args!("gave no reading in {:.1?}", self.connection.patience)));
            }
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    fn read(&mut self, fresh: Duration) -> Result<Vec<f32>, Fault> {
        let value = |latest: &Latest| match latest.reading {
            Some((value, ..)) if !value.is_finite() => Err(self.fault("is over its range")),
            Some((value, _, at)) if at.elapsed() <= fresh => Ok(value),
            _ => Err(self.fault(format_args!("gave no new reading in {fresh:.1?}"))),
        };
        lock(&self.latest).iter().map(value).collect()
    }
}
