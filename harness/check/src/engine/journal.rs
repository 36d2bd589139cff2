//! The command log and the marks of the timeline, both of bounded size.

use std::collections::VecDeque;

use guardband_decode::bus::{Byte, Oddity};
use guardband_decode::{Bytes, Command, Controller};
use guardband_trace::Time;

use crate::results::{Context, Label, LogEntry, Mark, Screen, Span};

const HEAD: usize = 1200;
const TAIL: usize = 300;
const MARKS: usize = 60;
const BURSTS: usize = 300;
/// Of a run of data, the log shows this many bytes.
const SHOWN: usize = 8;

#[derive(Clone, Copy, Debug)]
enum Entry {
    Command(Command),
    /// Bytes of one kind in a row: what they are, the first few, and their count.
    Run(&'static str, [u8; SHOWN], u64),
    Address {
        value: u8,
        read: bool,
        ack: bool,
    },
    Reset {
        high: bool,
    },
    Oddity(Oddity),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Journal {
    /// When the opcode of the command being gathered began.
    pub opcode_at: Time,
    pub screens: Vec<Screen>,
    /// The newest entry, which a run of data adds to.
    open: Option<(Time, Entry)>,
    head: Vec<(Time, Entry)>,
    tail: VecDeque<(Time, Entry)>,
    omitted: u64,
    startup: Vec<Command>,
    started: bool,
    marks: Vec<Mark>,
    delays: Vec<Span>,
    /// From, to, and whether it holds display data.
    bursts: Vec<(Time, Time, bool)>,
    /// Traffic closer than this is one burst. It grows when there are too many.
    gap: Time,
}

impl Journal {
    fn push(&mut self, at: Time, entry: Entry) {
        let Some(done) = self.open.replace((at, entry)) else { return };
        if self.head.len() < HEAD {
            return self.head.push(done);
        }
        if self.tail.len() == TAIL {
            self.tail.pop_front();
            self.omitted += 1;
        }
        self.tail.push_back(done);
    }

    #[inline]
    fn run(&mut self, byte: &Byte, what: &'static str, is_data: bool) {
        self.burst(byte.from, byte.to, is_data);
        match &mut self.open {
            Some((_, Entry::Run(kind, shown, count))) if *kind == what => {
                if let Some(place) = shown.get_mut(*count as usize) {
                    *place = byte.value;
                }
                *count += 1;
            }
            _ => self.push(byte.from, Entry::Run(what, [byte.value; SHOWN], 1)),
        }
    }

    #[inline]
    fn burst(&mut self, from: Time, to: Time, is_data: bool) {
        match self.bursts.last_mut() {
            Some(last)
                if from - last.1 <= self.gap + Time::us(200) && (last.2 || !is_data || self.gap > Time::ZERO) =>
            {
                *last = (last.0, to, last.2 | is_data)
            }
            _ => self.new_burst(from, to, is_data),
        }
    }

    fn new_burst(&mut self, from: Time, to: Time, is_data: bool) {
        while self.bursts.len() >= BURSTS {
            self.gap = self.gap * 2 + Time::us(200);
            self.bursts.dedup_by(|next, last| {
                let joins = next.0 - last.1 <= self.gap;
                if joins {
                    *last = (last.0, next.1, last.2 | next.2);
                }
                joins
            });
        }
        self.bursts.push((from, to, is_data));
    }

    #[inline]
    pub fn data(&mut self, byte: &Byte) {
        self.run(byte, "display data", true);
    }

    pub fn read(&mut self, byte: &Byte, what: &'static str) {
        self.run(byte, what, false);
    }

    /// A byte that the controller's model does not take.
    pub fn other(&mut self, byte: &Byte) {
        if byte.is_address {
            self.burst(byte.from, byte.to, false);
            self.push(byte.from, Entry::Address { value: byte.value, read: byte.read, ack: byte.ack == Some(true) });
        } else {
            self.run(byte, if byte.read { "read" } else { "written" }, true);
        }
    }

    pub fn command(&mut self, command: Command) {
        self.burst(self.opcode_at, self.opcode_at, false);
        self.push(self.opcode_at, Entry::Command(command));
        if !self.started && self.startup.len() < 256 {
            self.startup.push(command);
        }
    }

    pub fn reset(&mut self, at: Time, high: bool) {
        self.push(at, Entry::Reset { high });
    }

    pub fn oddity(&mut self, at: Time, oddity: Oddity) {
        self.push(at, Entry::Oddity(oddity));
    }

    pub fn display_on(&mut self, at: Time) {
        self.started = true;
        self.mark(at, "display on");
    }

    pub fn mark(&mut self, at: Time, label: &str) {
        if self.marks.len() < MARKS {
            self.marks.push(Mark { at: at.seconds(), label: label.into(), trace: None });
        }
    }

    pub fn delay(&mut self, rule: &str, from: Time, to: Time, required: Option<f64>) {
        if let Some(required) = required.filter(|_| self.delays.len() < MARKS / 5) {
            self.delays.push(Span { rule: rule.into(), from: from.seconds(), to: to.seconds(), required });
        }
    }

    pub fn write_to(self, context: &mut Context, controller: Option<&Controller>) {
        let hex = |bytes: &[u8]| Bytes(bytes.to_vec()).to_string();
        let name = |command: &Command| controller.map_or("", |controller| controller.name_of(command));
        let line = |(at, entry): (Time, Entry)| {
            let (bytes, text, finding) = match entry {
                Entry::Command(command) => (
                    hex(command.bytes()),
                    name(&command).into(),
                    controller.and_then(|controller| controller.explain(&command)),
                ),
                Entry::Run(what, shown, count) => {
                    let more = if count > SHOWN as u64 { " …" } else { "" };
                    (
                        hex(&shown[..SHOWN.min(count as usize)]) + more,
                        format!("{what}, {count} byte{}", if count == 1 { "" } else { "s" }),
                        None,
                    )
                }
                Entry::Address { value, read, ack } => (
                    hex(&[value]),
                    format!("address, {}, {}", if read { "read" } else { "write" }, if ack { "ACK" } else { "NACK" }),
                    None,
                ),
                Entry::Reset { high } => (String::new(), format!("RES# {}", if high { "high" } else { "low" }), None),
                Entry::Oddity(
                    oddity @ (Oddity::Cut { .. } | Oddity::Stray { .. } | Oddity::BusClear { .. } | Oddity::NoStop),
                ) => (String::new(), oddity.to_string(), None),
                Entry::Oddity(oddity) => (String::new(), "bus".into(), Some(oddity.to_string())),
            };
            LogEntry { at: at.seconds(), bytes, text, finding }
        };
        context.log = self.head.into_iter().chain(self.tail).chain(self.open).map(line).collect();
        context.log.sort_by(|a, b| a.at.total_cmp(&b.at));
        context.log_omitted = self.omitted;
        // Without a display-on, the commands are just those that the capture happened to catch.
        let startup = self.startup.iter().filter(|_| self.started);
        context.startup = startup.map(|command| format!("{} {}", hex(command.bytes()), name(command))).collect();
        context.screens = self.screens;
        let label = |(from, to, is_data): (Time, Time, bool)| Label {
            from: from.seconds(),
            to: to.seconds(),
            text: if is_data { "data" } else { "commands" }.into(),
        };
        context.timeline.traffic = self.bursts.into_iter().map(label).collect();
        (context.timeline.events, context.timeline.delays) = (self.marks, self.delays);
    }
}
