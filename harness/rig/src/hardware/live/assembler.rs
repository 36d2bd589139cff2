//! Turns libsigrok's packets, which come channel by channel, into blocks that cover all channels up to one time.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::mpsc::{Receiver, Sender, SyncSender, sync_channel};

use guardband_trace::{
    AnalogRun, Block, Change, Error, Header, Hertz, Kind, Origin, SampleClock, Scanner, Source, Time, Unit,
};

use crate::hardware::sigrok::{Channel, Device, Packet, Sink, last_error};
use crate::{Clock, Fault};

/// Blocks that may wait for the recorder: about a second of a streaming analyzer's USB transfers.
const QUEUE: usize = 128;
/// The most samples of an analog channel in one block.
const RUN: u64 = 16_384;
/// How late samples may reach the host, beyond what the instrument's buffers explain.
const LATENCY: Time = Time::ms(100);

/// How an acquisition began: with the rate that the driver states, if it states one, or with why it failed.
pub type Started = Result<Option<Hertz>, String>;

/// How much is to be captured.
pub struct Wanted {
    /// In picoseconds. Zero gives up.
    pub until: Arc<AtomicI64>,
    pub window: Option<Time>,
    pub trigger: bool,
    /// For a capture that streams.
    pub pace: Option<Pace>,
}

/// Whether samples come as fast as their stated rate says. Otherwise a slow instrument would only take longer to
/// deliver a capture of the right length, in which every time is too short.
pub struct Pace {
    bench: Arc<dyn Clock>,
    /// When the capture started, and when its latest samples came.
    times: (Time, Time),
    /// The longest pause between two deliveries, which is how long its buffers hold samples back.
    pause: Time,
}

impl Pace {
    pub fn new(bench: Arc<dyn Clock>) -> Pace {
        let now = bench.now();
        Pace { bench, times: (now, now), pause: Time::ZERO }
    }

    /// Samples up to `position` have come. Only the `last` delivery is judged, so a backlog may be made up.
    fn delivered(&mut self, position: Time, last: bool) -> Result<(), String> {
        let now = self.bench.now();
        self.pause = self.pause.max(now - std::mem::replace(&mut self.times.1, now));
        let passed = now - self.times.0;
        if last && passed > position + position / 20 + self.pause + LATENCY {
            return Err(format!(
                "it took {passed} over {position} of samples, so it loses some or is slower than it states"
            ));
        }
        Ok(())
    }
}

pub enum Message {
    Header(Header),
    Block(Block),
    Failed(Error),
}

struct Analog {
    /// Its place among the channels.
    place: usize,
    unit: Option<Unit>,
    held: VecDeque<f32>,
}

pub struct Assembler {
    origin: Origin,
    channels: Vec<Channel>,
    clock: Option<SampleClock>,
    wanted: Wanted,
    triggered: bool,
    scanner: Option<Scanner>,
    changes: Vec<Change>,
    analog: Vec<Analog>,
    /// Samples that have been passed on.
    sent: u64,
    started: Sender<Started>,
    /// `None` once the capture has ended.
    out: Option<SyncSender<Message>>,
}

impl Assembler {
    pub fn new(
        name: &str,
        driver: &str,
        channels: Vec<Channel>,
        rate: Option<Hertz>,
        wanted: Wanted,
        started: Sender<Started>,
    ) -> (Assembler, Samples) {
        let (out, messages) = sync_channel(QUEUE);
        let places = channels.iter().enumerate().filter(|(_, channel)| channel.analog);
        let assembler = Assembler {
            origin: Origin { simulated: driver == "demo", ..Origin::new(name, format!("libsigrok {driver}")) },
            analog: places.map(|(place, _)| Analog { place, unit: None, held: VecDeque::new() }).collect(),
            channels,
            clock: rate.and_then(SampleClock::new),
            wanted,
            triggered: false,
            scanner: None,
            changes: Vec::new(),
            sent: 0,
            started,
            out: Some(out),
        };
        (assembler, Samples::new(name, messages))
    }

    pub fn fail(&mut self, why: &str) {
        self.end_with(why, "check its connection and its settings in the rig file");
    }

    fn end_with(&mut self, cause: &str, next: &str) {
        self.send(Message::Failed(Error::new(&self.origin.name, cause, next)));
        self.out = None;
    }

    fn send(&mut self, message: Message) {
        self.out = self.out.take().filter(|out| out.send(message).is_ok());
    }

    fn header(&self) -> Header {
        let describe = |(place, channel): (usize, &Channel)| {
            let analog = self.analog.iter().find(|analog| analog.place == place);
            let kind =
                analog.map_or(Kind::Logic { bit: channel.index as u8 }, |analog| Kind::Analog { unit: analog.unit });
            guardband_trace::Channel::new(&channel.name, kind, self.clock)
        };
        Header {
            origins: vec![self.origin.clone()],
            channels: self.channels.iter().enumerate().map(describe).collect(),
            notes: Vec::new(),
        }
    }

    fn logic(&mut self, clock: SampleClock, width: usize, bytes: &[u8]) -> Result<(), String> {
        let bits = || self.channels.iter().filter(|channel| !channel.analog).map(|channel| channel.index);
        if bits().next().is_none() {
            return Ok(());
        }
        if !(1..=8).contains(&width) || bits().any(|bit| bit >= 8 * width) {
            return Err(format!("its samples of {width} bytes do not hold the channels asked for"));
        }
        let mask = bits().fold(0, |mask, bit| mask | 1 << bit);
        self.scanner.get_or_insert_with(|| Scanner::new(clock, width, mask)).scan(bytes, &mut self.changes);
        Ok(())
    }

    /// Passes on what every channel has delivered.
    fn flush(&mut self, clock: SampleClock) -> Result<(), String> {
        let logic =
            (self.analog.len() < self.channels.len()).then(|| self.scanner.as_ref().map_or(0, Scanner::samples));
        let analog = self.analog.iter().map(|analog| self.sent + analog.held.len() as u64);
        let ready = analog.chain(logic).min().unwrap_or(0);
        if let Some(pace) = self.wanted.pace.as_mut().filter(|_| ready > self.sent) {
            let until = Time(self.wanted.until.load(Ordering::Relaxed));
            pace.delivered(clock.time(ready), (clock.time(self.sent) + Time(1)..=clock.time(ready)).contains(&until))?;
        }
        if self.sent == 0 && ready > 0 {
            self.send(Message::Header(self.header()));
        }
        while self.sent < ready {
            let (first, count) =
                (self.sent, (ready - self.sent).min(if self.analog.is_empty() { u64::MAX } else { RUN }));
            self.sent += count;
            let end = clock.time(self.sent);
            let changes = self.changes.drain(..self.changes.partition_point(|change| change.at < end)).collect();
            let run = |analog: &mut Analog| AnalogRun {
                channel: analog.place,
                first,
                values: analog.held.drain(..count as usize).collect(),
            };
            let analog = self.analog.iter_mut().map(run).collect();
            self.send(Message::Block(Block { end, changes, analog }));
        }
        Ok(())
    }

    fn take(&mut self, packet: Packet<'_>) -> Result<(), String> {
        let clock = self.clock.ok_or("it did not say its sample rate");
        match packet {
            Packet::Rate(rate) if self.scanner.is_none() && self.sent == 0 => self.clock = SampleClock::new(rate),
            Packet::Rate(rate) if rate != clock?.rate() => {
                return Err(format!("its rate changed to {rate} on the way"));
            }
            Packet::Rate(_) => {}
            Packet::Trigger => self.triggered = true,
            Packet::Logic { width, bytes } => self.logic(clock?, width, bytes)?,
            Packet::Analog { channel, unit, values } => {
                let channels = &self.channels;
                let Some(analog) = self.analog.iter_mut().find(|analog| channels[analog.place].index == channel) else {
                    return Ok(());
                };
                if !values.iter().all(|value| value.is_finite()) {
                    return Err(format!("channel `{}` is over its range", channels[analog.place].name));
                }
                analog.unit = unit;
                analog.held.extend(values);
                clock?;
            }
            Packet::FrameEnd | Packet::End if self.wanted.trigger && !self.triggered => {
                self.end_with(
                    "its trigger never came",
                    "check the trigger's signal and edge, and the lead on that channel",
                );
            }
            // A second frame would be another trigger's, with a gap before it.
            Packet::FrameEnd | Packet::End => {
                if let Some(why) = last_error().filter(|_| self.wants_more()) {
                    return Err(why);
                }
                self.out = None;
            }
        }
        clock.map_or(Ok(()), |clock| self.flush(clock))
    }
}

impl Sink for Assembler {
    fn started(&mut self, device: &mut Device) {
        if self.clock.is_none() {
            self.clock = device.get(None, "samplerate").ok().and_then(|value| value.rate()).and_then(SampleClock::new);
        }
        self.wanted.pace = self.wanted.pace.take().map(|pace| Pace::new(pace.bench));
        let _ = self.started.send(Ok(self.clock.map(SampleClock::rate)));
    }

    fn packet(&mut self, packet: Packet<'_>) {
        if self.out.is_some()
            && let Err(why) = self.take(packet)
        {
            self.fail(&why);
        }
    }

    fn wants_more(&mut self) -> bool {
        let until = Time(self.wanted.until.load(Ordering::Relaxed));
        let position = self.clock.map_or(Time::ZERO, |clock| clock.time(self.sent));
        self.out.is_some() && until > Time::ZERO && position < self.wanted.window.unwrap_or(until)
    }
}

/// The reading end: a header and then blocks, until the sender is dropped.
pub struct Samples {
    name: String,
    header: Header,
    messages: Receiver<Message>,
}

impl Samples {
    pub fn new(name: &str, messages: Receiver<Message>) -> Samples {
        Samples { name: name.into(), header: Header::default(), messages }
    }

    /// Waits for the header.
    pub fn open(self) -> Result<Box<dyn Source>, Fault> {
        let (cause, next) = match self.messages.recv() {
            Ok(Message::Header(header)) => return Ok(Box::new(Samples { header, ..self })),
            Ok(Message::Failed(why)) => (why.cause, why.next),
            _ => (
                "its capture was cut short before the first sample".into(),
                "check its connection, and lower its `rate`".into(),
            ),
        };
        Err(Fault::new(format!("instrument `{}`: {cause}", self.name), next))
    }
}

impl Source for Samples {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, block: &mut Block) -> Result<bool, Error> {
        match self.messages.recv() {
            Ok(Message::Block(next)) => *block = next,
            Ok(Message::Failed(why)) => return Err(why),
            Ok(Message::Header(_)) | Err(_) => return Ok(false),
        }
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Default)]
    struct Stepped(AtomicI64);

    impl Clock for Stepped {
        fn now(&self) -> Time {
            Time(self.0.load(Ordering::Relaxed))
        }

        fn wait(&self, span: Time) {
            self.0.fetch_add(span.0, Ordering::Relaxed);
        }
    }

    /// One second of samples, each buffer of which takes `slowness` times as long as it should.
    fn stream(buffer: Time, slowness: i64) -> Result<(), String> {
        let (clock, second) = (Arc::new(Stepped::default()), Time::ms(1000));
        let mut pace = Pace::new(clock.clone());
        (1..=(second.0 as u64).div_ceil(buffer.0 as u64) as i64).try_for_each(|count| {
            clock.wait(buffer * slowness);
            pace.delivered((buffer * count).min(second), buffer * count >= second)
        })
    }

    #[test]
    fn an_instrument_at_half_its_rate_is_told_from_one_with_a_long_buffer() {
        assert_eq!(stream(Time::ms(10), 1), Ok(()));
        assert_eq!(stream(Time::ms(4000), 1), Ok(()));
        assert!(stream(Time::ms(10), 2).unwrap_err().starts_with("it took 2 s over 1 s"));
    }
}
