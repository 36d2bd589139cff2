//! A Rigol DS1104Z on its SCPI socket, after Rigol's programming guide.
//!
//! It is as awkward as the instrument. It starts with another user's settings and record. It ignores what it cannot do.
//! Its status lags, and it misses an edge that comes before it says `WAIT`. It clips, and it gives out its memory only
//! while it is stopped, in batches.

mod panel;
mod sweep;

use self::panel::Panel;
use self::sweep::{Record, Sweep};
use super::{Protocol, line};
use crate::VirtualBench;
use crate::fixture::Net;

const IDENTITY: &str = "RIGOL TECHNOLOGIES,DS1104Z,VIRTUAL,00.04.04.SP4";
const SCREEN_POINTS: usize = 1200;
const LARGEST_BATCH: usize = 250_000;
/// After `:SING`, this many queries of the status still get the old one, and as many more get `RUN`.
const STATUS_LAG: u8 = 2;

pub(super) struct Ds1000z {
    bench: VirtualBench,
    inputs: [Net; 4],
    panel: Panel,
    state: State,
    /// What its memory holds. It stays there until a sweep has triggered.
    record: Record,
}

enum State {
    Stopped,
    Running,
    /// It has been told `:SING`, and has been asked for its status this often since.
    Arming {
        queries: u8,
        was_stopped: bool,
    },
    Armed(Box<Sweep>),
}

impl Ds1000z {
    pub fn new(bench: VirtualBench, inputs: [Net; 4]) -> Ds1000z {
        let panel = Panel::left_by_last_user();
        Ds1000z { bench, inputs, record: Record::stale(&panel), panel, state: State::Stopped }
    }

    /// Lets an armed sweep see what has happened on the bench.
    fn catch_up(&mut self) {
        if let State::Armed(sweep) = &mut self.state
            && let Some(record) = sweep.advance()
        {
            self.record = record;
            self.state = State::Stopped;
        }
    }

    fn status(&mut self) -> &'static str {
        match &mut self.state {
            State::Stopped => "STOP",
            State::Running if self.panel.text("TRIG:SWE") == "AUTO" => "AUTO",
            State::Running => "WAIT",
            State::Arming { queries, .. } if *queries == 2 * STATUS_LAG => {
                self.state = State::Armed(Box::new(Sweep::arm(&self.bench, self.inputs, self.panel.clone())));
                "WAIT"
            }
            State::Arming { queries, was_stopped } => {
                *queries += 1;
                if *queries <= STATUS_LAG && *was_stopped { "STOP" } else { "RUN" }
            }
            State::Armed(sweep) if sweep.has_triggered() => "TD",
            State::Armed(_) => "WAIT",
        }
    }

    fn is_stopped(&self) -> bool {
        matches!(self.state, State::Stopped)
    }

    fn reads_memory(&self) -> bool {
        self.panel.text("WAV:MODE") == "RAW"
    }

    /// The index of the input that `:WAV:SOUR` names.
    fn source(&self) -> usize {
        self.panel.input("WAV:SOUR")
    }

    fn preamble(&self) -> [f64; 10] {
        let taken = &self.record.panel;
        let points = if self.reads_memory() { self.record.length() } else { SCREEN_POINTS };
        let period = taken.window() / points as f64;
        let mode = if self.reads_memory() { 2.0 } else { 0.0 };
        let vertical = taken.vertical(self.source());
        let first_time = taken.first_time();
        [0.0, mode, points as f64, 1.0, period, first_time, 0.0, vertical.step, vertical.origin, panel::REFERENCE]
    }

    fn data(&self) -> Vec<u8> {
        let memory = self.record.codes(self.source());
        let screen =
            || (0..SCREEN_POINTS).filter_map(|point| memory.get(point * memory.len() / SCREEN_POINTS).copied());
        let points = match self.reads_memory() {
            true if self.is_stopped() => memory.to_vec(),
            true => Vec::new(),
            false => screen().collect(),
        };
        let first = self.panel.number("WAV:STAR") as usize;
        let last = self.panel.number("WAV:STOP") as usize;
        let batch = points.get(first - 1..last).filter(|batch| batch.len() <= LARGEST_BATCH).unwrap_or_default();
        [format!("#9{:09}", batch.len()).as_bytes(), batch, b"\n"].concat()
    }

    fn query(&mut self, header: &str) -> Option<String> {
        let preamble = self.preamble();
        Some(match header {
            "*IDN" => IDENTITY.into(),
            "*OPC" => "1".into(),
            "TRIG:STAT" => self.status().into(),
            "ACQ:SRAT" if self.is_stopped() => format!("{:e}", self.record.panel.sample_rate()),
            "ACQ:SRAT" => format!("{:e}", self.panel.sample_rate()),
            "WAV:PRE" => preamble.map(|field| field.to_string()).join(","),
            "WAV:XINC" => format!("{:e}", preamble[4]),
            "WAV:YINC" => format!("{:e}", preamble[7]),
            "WAV:YOR" => preamble[8].to_string(),
            "WAV:YREF" => preamble[9].to_string(),
            _ => self.panel.answer(header)?,
        })
    }
}

impl Protocol for Ds1000z {
    fn command(&mut self, _client: usize, command: &str) -> Vec<u8> {
        self.catch_up();
        let command = command.trim_start_matches(':').to_uppercase().replace("WAV:START", "WAV:STAR");
        let (header, value) = command.split_once(' ').unwrap_or((&command, ""));
        match header {
            "WAV:DATA?" => return self.data(),
            "RUN" => self.state = State::Running,
            "STOP" => self.state = State::Stopped,
            "SING" => {
                self.panel.set("TRIG:SWE", "SING");
                self.state = State::Arming { queries: 0, was_stopped: self.is_stopped() };
            }
            "ACQ:MDEP" if self.is_stopped() => {}
            _ => match header.strip_suffix('?') {
                Some(query) => return line(self.query(query)),
                None => self.panel.set(header, value.trim()),
            },
        }
        Vec::new()
    }

    fn stream(&mut self, _client: usize, _bytes: &mut Vec<u8>) -> bool {
        self.catch_up();
        true
    }
}
