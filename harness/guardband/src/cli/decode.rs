//! `guardband decode`

use std::io::{BufWriter, Write};

use guardband_check::spec;
use guardband_decode::bus::{Byte, Event, Oddity};
use guardband_decode::{Access, Bytes, Link, Model};
use guardband_trace::{Time, Volts};
use serde::Serialize;

use super::captures::Captures;
use crate::{Error, Exit};

#[derive(clap::Args, Debug)]
pub struct Args {
    #[command(flatten)]
    captures: Captures,
    /// Also name the commands of this module
    #[arg(long, value_name = "ID|FILE")]
    module: Option<String>,
    /// The module's 7-bit I2C address, in hex
    #[arg(long, value_parser = super::address)]
    address: Option<u8>,
    /// The logic supply, for analog lines
    #[arg(long, value_name = "VOLTS", value_parser = super::volts)]
    vdd: Option<Volts>,
    /// Print one JSON object a line
    #[arg(long)]
    json: bool,
}

#[derive(Default, Serialize)]
struct Line {
    at: f64,
    kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    read: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ack: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    dc: Option<bool>,
    /// For the kind `command`, which follows the command's last byte.
    #[serde(flatten)]
    command: Option<Named>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    doubtful: bool,
}

#[derive(Serialize)]
struct Named {
    name: String,
    /// The opcode and its arguments.
    bytes: Vec<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    finding: Option<String>,
}

impl Line {
    fn new(at: Time, kind: &'static str) -> Line {
        Line { at: at.seconds(), kind, ..Line::default() }
    }

    fn text(&self) -> String {
        let mut words = vec![format!("{:>13.9}  {:<7}", self.at, self.kind)];
        words.extend(self.value.map(|value| format!("{value:02X}")));
        words.extend(
            self.read
                .filter(|read| *read || self.kind == "address")
                .map(|read| if read { "read" } else { "write" }.into()),
        );
        words.extend(self.ack.map(|ack| if ack { "ACK" } else { "NACK" }.into()));
        words.extend(self.dc.map(|dc| format!("D/C#={}", u8::from(dc))));
        if let Some(Named { name, bytes, finding }) = &self.command {
            words.push(format!(" {name} [{}]", Bytes(bytes.clone())));
            words.extend(finding.as_ref().map(|finding| format!("({finding})")));
        }
        words.extend(self.doubtful.then(|| "(doubtful)".into()));
        crate::output::plain(words.join(" ").trim_end())
    }
}

/// Follows the module's command stream beside the bytes.
struct Namer {
    link: Link,
    model: Model,
}

impl Namer {
    fn command(&mut self, byte: &Byte) -> Option<Line> {
        let command = match self.link.accept(byte)? {
            Access::Command => self.model.command(byte.value)?,
            Access::Data => self.model.data(byte.value).filter(|command| !command.bytes().is_empty())?,
            _ => return None,
        };
        let controller = self.model.controller();
        let named = Named {
            name: controller.name_of(&command).into(),
            bytes: command.bytes().into(),
            finding: controller.explain(&command),
        };
        Some(Line { command: Some(named), ..Line::new(byte.to, "command") })
    }
}

impl Args {
    pub fn run(self) -> Result<Exit, Error> {
        let module = self.module.as_deref().map(spec::load).transpose()?;
        let mut source = self.captures.open()?;
        let wiring = self.captures.wiring(source.header(), module.as_ref())?;
        if !wiring.has_bus() {
            return Err(Error::usage(
                format!("{}: holds no bus lines", source.header().name()),
                "give their roles with --map",
            ));
        }
        if source.header().origins.iter().any(|origin| origin.simulated) {
            crate::output::eprint("note: this capture is simulated: its samples come from a model\n");
        }
        let mut namer = module.as_ref().and_then(|module| {
            let link = Link::new(self.address.map_or(module.addresses.clone(), |address| vec![address]));
            Some(Namer { link, model: module.display.as_ref()?.model() })
        });
        let mut out = BufWriter::new(std::io::stdout().lock());
        let mut failure = None;
        let mut print = |line: Line| {
            let text = if self.json { serde_json::to_string(&line).unwrap_or_default() } else { line.text() };
            writeln!(out, "{text}").map_err(|why| failure = Some(why)).is_ok()
        };
        let mut oddities = Oddities::default();
        guardband_check::decode(&mut *source, &wiring, module.as_ref(), self.vdd, |event| match event {
            Event::Start(at) => print(Line::new(at, "start")),
            Event::Restart(at) => print(Line::new(at, "restart")),
            Event::Stop(at) => print(Line::new(at, "stop")),
            Event::Oddity(at, oddity) => oddities.add(at, oddity),
            Event::Byte(byte) => {
                let Byte { value, read, ack, dc, doubtful, .. } = byte;
                let line = Line::new(byte.from, if byte.is_address { "address" } else { "data" });
                let read = Some(read).filter(|_| wiring.bus != guardband_decode::Bus::Spi);
                print(Line { value: Some(value), read, ack, dc, doubtful, ..line })
                    && namer.as_mut().and_then(|namer| namer.command(&byte)).is_none_or(&mut print)
            }
        })?;
        let failure = failure.or(out.flush().err()).filter(|why| why.kind() != std::io::ErrorKind::BrokenPipe);
        oddities.print();
        failure.map_or(Ok(Exit::Pass), |why| {
            Err(Error::usage(format!("cannot write the output: {why}"), "check where it is sent"))
        })
    }
}

/// What is no traffic goes to standard error, so that the lines on standard output are all of the documented kinds.
#[derive(Default)]
struct Oddities {
    first: Vec<(Time, Oddity)>,
    glitches: u64,
    others: u64,
}

impl Oddities {
    const SHOWN: usize = 10;

    fn add(&mut self, at: Time, oddity: Oddity) -> bool {
        *if matches!(oddity, Oddity::Glitch(_) | Oddity::Spike(_)) { &mut self.glitches } else { &mut self.others } +=
            1;
        if self.first.len() < Oddities::SHOWN {
            self.first.push((at, oddity));
        }
        true
    }

    fn print(&self) {
        for (at, oddity) in &self.first {
            crate::output::eprint(&format!("note: at {:.9} s, {oddity}\n", at.seconds()));
        }
        if self.glitches + self.others > Oddities::SHOWN as u64 {
            crate::output::eprint(&format!(
                "note: in all, {} glitches and {} other notes; `guardband check` logs them\n",
                self.glitches, self.others
            ));
        }
    }
}
