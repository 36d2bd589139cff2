//! The logic analyzer as a BeagleLogic's TCP server: settings as text lines, then raw samples after `get`.

use guardband_trace::{Block, Hertz, Time};

use super::{Protocol, line};
use crate::VirtualBench;
use crate::fixture::Net;
use crate::instruments::{Grid, LogicSampler, Sampler, Slices};

const SAMPLE_RATE: usize = 0;
/// 0 for two bytes a sample, 1 for one.
const SAMPLE_UNIT: usize = 1;
const FASTEST: u64 = 100_000_000;

pub(super) struct BeagleLogic {
    bench: VirtualBench,
    inputs: Vec<Net>,
    /// How many times as fast as it states it really samples.
    speed: f64,
    settings: [(&'static str, u64); 5],
    /// Since when it has been listening, for a capture that is about to start.
    listening: Option<(Time, Slices)>,
    stream: Option<Stream>,
}

struct Stream {
    client: usize,
    slices: Slices,
    sampler: LogicSampler,
    /// The samples sent so far, and the levels of the last.
    sent: u64,
    levels: u16,
}

impl BeagleLogic {
    pub fn new(bench: VirtualBench, inputs: Vec<Net>, speed: f64) -> BeagleLogic {
        let settings = [
            ("samplerate", FASTEST),
            ("sampleunit", 1),
            ("memalloc", 256 << 20),
            ("bufunitsize", 4 << 20),
            ("triggerflags", 1),
        ];
        BeagleLogic { bench, inputs, speed, settings, listening: None, stream: None }
    }

    fn listen(&self) -> (Time, Slices) {
        let (now, _, slices) = self.bench.listen();
        (now, slices)
    }

    fn start(&mut self, client: usize) {
        let (now, slices) = self.listening.take().unwrap_or_else(|| self.listen());
        let grid = Grid::new(Hertz(self.settings[SAMPLE_RATE].1 as f64 * self.speed), now);
        let sampler = LogicSampler::new(&self.bench, grid, self.inputs.clone());
        self.stream = Some(Stream { client, slices, sampler, sent: 0, levels: 0 });
    }

    fn setting(&mut self, name: &str, value: Option<&str>) -> Option<String> {
        let index = self.settings.iter().position(|(known, _)| *known == name)?;
        let Some(value) = value else { return Some(self.settings[index].1.to_string()) };
        let valid = |value: &u64| index != SAMPLE_RATE || (10..=FASTEST).contains(value);
        self.settings[index].1 = value.parse().ok().filter(valid)?;
        // libsigrok sets this last, and says that it has started just before it sends `get`. The bench's time is not the
        // host's, and may have run far ahead when that arrives.
        if index == SAMPLE_UNIT {
            self.listening = Some(self.listen());
        }
        Some("OK".into())
    }
}

impl Protocol for BeagleLogic {
    fn command(&mut self, client: usize, command: &str) -> Vec<u8> {
        let mut words = command.split_whitespace();
        match words.next() {
            Some("version") => return line(Some("BeagleLogic 1.0".into())),
            Some("get") => self.start(client),
            Some("close") => self.disconnected(client),
            Some(name) => return line(self.setting(name, words.next()).or(Some("ERR".into()))),
            None => {}
        }
        Vec::new()
    }

    fn stream(&mut self, client: usize, bytes: &mut Vec<u8>) -> bool {
        let width = if self.settings[SAMPLE_UNIT].1 == 0 { 2 } else { 1 };
        let Some(stream) = self.stream.as_mut().filter(|stream| stream.client == client) else { return true };
        while bytes.is_empty() {
            let Some(slice) = stream.slices.ready() else { break };
            let mut block = Block::default();
            if !stream.sampler.sample(&slice, &mut block) {
                return false;
            }
            let changes = block.changes.iter().map(|change| (change.at, Some(change.levels as u16)));
            for (at, levels) in changes.chain([(block.end, None)]) {
                let count = stream.sampler.grid.clock.index(at).saturating_sub(stream.sent);
                bytes.extend(stream.levels.to_le_bytes()[..width].repeat(count as usize));
                (stream.sent, stream.levels) = (stream.sent + count, levels.unwrap_or(stream.levels));
            }
        }
        true
    }

    fn disconnected(&mut self, client: usize) {
        self.stream.take_if(|stream| stream.client == client);
    }
}
