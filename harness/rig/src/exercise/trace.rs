//! One channel of a capture, held whole.

use guardband_trace::{Block, Channel, Error, Source, Time};

use crate::Setup;
use crate::run::OVERLOAD;

/// A channel with more edges than this is picking up noise, and the rest are not kept.
const MOST_EDGES: usize = 10_000;
/// Of a long analog capture, about this many samples a second are kept.
const KEPT_RATE: f64 = 2e6;
/// An analog channel that swings by less than this has not moved.
const SWING: f32 = 0.5;

/// What one channel showed.
pub(super) struct Trace {
    /// The instrument's name for the channel.
    pub name: String,
    pub starts_high: bool,
    /// The time of each change of level.
    pub edges: Vec<Time>,
    pub duration: Time,
    /// In volts. A logic channel has none.
    pub samples: Vec<f32>,
    /// The time between two of `samples`.
    pub spacing: Time,
    /// A sample was at an end of the input's range.
    pub is_clipped: bool,
}

/// A trace while it is being read.
struct Reader {
    trace: Trace,
    /// Its place among the capture's channels.
    place: usize,
    bit: Option<u8>,
    inverts: bool,
    /// A reading times the first, plus the second, is the true value.
    calibration: [f32; 2],
    range: [f32; 2],
    /// One sample in this many is kept.
    stride: u64,
    is_high: Option<bool>,
}

impl Reader {
    /// The channel is read as the rig file says of it, if it says anything.
    fn new(place: usize, channel: &Channel, setup: &Setup) -> Reader {
        let is_analog = channel.bit().is_none();
        let wire = setup.wires.iter().find(|wire| wire.channel == channel.name && wire.analog == is_analog);
        let inverts = wire.is_some_and(|wire| wire.invert);
        let sign = if inverts { -1.0 } else { 1.0 };
        let rate = setup.rate.unwrap_or_default().0;
        let stride = if setup.window.is_some() { 1.0 } else { (rate / KEPT_RATE).ceil() };
        let trace = Trace {
            name: channel.name.clone(),
            starts_high: false,
            edges: Vec::new(),
            duration: Time::ZERO,
            samples: Vec::new(),
            spacing: Time::from_seconds(stride / rate),
            is_clipped: false,
        };
        Reader {
            trace,
            place,
            bit: channel.bit(),
            inverts,
            calibration: wire.map_or([1.0, 0.0], |wire| [wire.scale, wire.offset].map(|term| (sign * term) as f32)),
            range: wire.and_then(|wire| wire.range).map_or([-OVERLOAD, OVERLOAD], |ends| ends.map(|end| end.0 as f32)),
            stride: stride as u64,
            is_high: None,
        }
    }

    fn take(&mut self, block: &Block) {
        self.trace.duration = block.end;
        if let Some(bit) = self.bit {
            for change in &block.changes {
                self.reach(change.at, (change.levels >> bit & 1 == 1) != self.inverts);
            }
        }
        let [scale, offset] = self.calibration;
        for run in block.analog.iter().filter(|run| run.channel == self.place) {
            for (_, value) in (run.first..).zip(&run.values).filter(|(index, _)| index % self.stride == 0) {
                self.trace.is_clipped |= *value <= self.range[0] || *value >= self.range[1];
                self.trace.samples.push(value * scale + offset);
            }
        }
    }

    fn reach(&mut self, at: Time, high: bool) {
        match self.is_high.replace(high) {
            None => self.trace.starts_high = high,
            Some(was) if was != high && self.trace.edges.len() < MOST_EDGES => self.trace.edges.push(at),
            Some(_) => {}
        }
    }

    /// Gives an analog channel its edges, where it passes from one third of its swing to the other.
    fn finish(mut self) -> Trace {
        let samples = std::mem::take(&mut self.trace.samples);
        let lowest = samples.iter().copied().fold(f32::MAX, f32::min);
        let swing = samples.iter().copied().fold(f32::MIN, f32::max) - lowest;
        if swing > SWING && !self.trace.is_clipped {
            for (index, value) in (0..).zip(&samples) {
                let part = (value - lowest) / swing;
                if !(1.0 / 3.0..=2.0 / 3.0).contains(&part) {
                    self.reach(self.trace.spacing * index, part > 0.5);
                }
            }
        }
        Trace { samples, ..self.trace }
    }
}

impl Trace {
    /// Reads the capture to its end.
    pub fn read_all(source: &mut dyn Source, setup: &Setup) -> Result<Vec<Trace>, Error> {
        let channels = source.header().channels.iter().enumerate();
        let mut readers: Vec<Reader> = channels.map(|(place, channel)| Reader::new(place, channel, setup)).collect();
        let mut block = Block::default();
        while source.read(&mut block)? {
            readers.iter_mut().for_each(|reader| reader.take(&block));
        }
        Ok(readers.into_iter().map(Reader::finish).collect())
    }

    pub fn is_analog(&self) -> bool {
        !self.samples.is_empty()
    }

    pub fn is_noisy(&self) -> bool {
        self.edges.len() == MOST_EDGES
    }

    /// Its edges from the first rising one on. They alternate.
    pub fn edges_from_first_rise(&self) -> &[Time] {
        self.edges.get(usize::from(self.starts_high)..).unwrap_or_default()
    }

    /// Completes "the channel ...", for one that did not show what it should.
    pub fn behaviour(&self) -> String {
        match self.samples.last() {
            _ if self.is_clipped => "is clipped, so widen its `range`".into(),
            _ if self.is_noisy() => "picks up noise".into(),
            _ if !self.edges.is_empty() => "follows something else".into(),
            Some(volts) => format!("stayed near {volts:.1} V"),
            None if self.starts_high => "stayed high, as an open input or a charged rail does".into(),
            None => "stayed low".into(),
        }
    }
}
