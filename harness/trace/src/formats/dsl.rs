//! DSView's `.dsl`: a zip of an INI `header` and blocks `L-<probe>/<number>`, which pack eight samples into a byte from the LSB up.

use super::archive::Archive;
use super::inflate::Inflated;
use super::ini::Ini;
use super::wires::{self, Event, Wire};
use super::{OpenOptions, channel_name, duration, no_samples, parse_rate, too_many_channels};
use crate::error::quote;
use crate::{Channel, Error, Header, Kind, MAX_LOGIC_CHANNELS, Origin, SampleClock, Source};

const MEMORY: u64 = 36 << 20;

pub(super) fn open(mut archive: Archive, options: &OpenOptions) -> Result<Box<dyn Source>, Error> {
    let settings = Ini::parse(&archive.text("header")?);
    let (file, mut header) = (archive.name.as_str(), Header::default());
    if settings.get("device mode").is_some_and(|mode| mode != "0") || archive.has("data") {
        let cause = "is a DSView file of an oscilloscope or of an early version";
        return Err(Error::new(file, cause, "export it from DSView as CSV or VCD"));
    }
    let stated = settings.get("samplerate").map(|rate| parse_rate(file, rate));
    let mut assumptions = Vec::new();
    let clock = options.required_clock(file, stated, &mut assumptions)?;
    header.assume(assumptions);
    let samples = settings.get("total samples").and_then(|count| count.parse::<u64>().ok());
    let samples = samples.ok_or_else(|| archive.corrupt("header", "`total samples` is missing or not a number"))?;
    let duration = Some(duration(file, clock, samples)?);
    header.origins.push(Origin { duration, ..Origin::new(file, "DSView .dsl") });

    let probes = settings.numbered("probe");
    if probes.len() > MAX_LOGIC_CHANNELS {
        return Err(too_many_channels(file));
    }
    let (mut wires, mut levels) = (Vec::new(), 0);
    for &(number, name) in &probes {
        let blocks = archive.series(&format!("L-{number}/"), 0)?;
        let Some(last) = blocks.last() else {
            header.notes.push(format!("{file} holds no samples of channel {}.", quote(name)));
            continue;
        };
        // A last word of 64 samples that is not full may be left out.
        let stored = 8 * blocks.iter().map(|block| block.size).sum::<u64>();
        if stored == 0 || stored + 64 <= samples {
            return Err(
                archive.corrupt(&last.name, format_args!("the channel ends after {stored} of {samples} samples"))
            );
        }
        if stored < samples {
            header.notes.push(format!("In {file}, channel {} ends {} samples early.", quote(name), samples - stored));
        }
        let bytes = Inflated::new(&archive, blocks, 1, MEMORY / probes.len() as u64);
        let mut probe =
            Probe { bytes, clock, samples, buffer: Vec::new(), used: 0, passed: 0, toggles: 0, high: false };
        probe.refill()?;
        probe.high = probe.buffer.first().is_some_and(|byte| byte & 1 == 1);
        levels |= u64::from(probe.high) << wires.len();
        header.channels.push(Channel::new(channel_name(name), Kind::Logic { bit: wires.len() as u8 }, Some(clock)));
        wires.push(probe);
    }
    if wires.is_empty() {
        return Err(no_samples(file));
    }
    wires::source(header, wires, levels)
}

struct Probe {
    bytes: Inflated,
    clock: SampleClock,
    samples: u64,
    /// Whole words, of which `used` are looked at.
    buffer: Vec<u8>,
    used: usize,
    /// The samples in all words looked at, the toggles left in the last of them, and its last level.
    passed: u64,
    toggles: u64,
    high: bool,
}

impl Probe {
    fn refill(&mut self) -> Result<(), Error> {
        self.bytes.read(1 << 15, &mut self.buffer)?;
        let padding = self.buffer.last().map_or(0, |last| (last >> 7) * 0xff);
        self.buffer.resize(self.buffer.len().next_multiple_of(8), padding);
        self.used = 0;
        Ok(())
    }
}

impl Wire for Probe {
    fn next(&mut self) -> Result<Event, Error> {
        while self.toggles == 0 && !self.buffer.is_empty() {
            let words = &self.buffer.as_chunks::<8>().0[self.used..];
            let steady = [u8::from(self.high) * 0xff; 8];
            let Some(skipped) = words.iter().position(|word| *word != steady) else {
                self.passed += 64 * words.len() as u64;
                self.refill()?;
                continue;
            };
            let word = u64::from_le_bytes(words[skipped]);
            (self.toggles, self.high) = (word ^ (word << 1 | u64::from(self.high)), word >> 63 == 1);
            self.used += skipped + 1;
            self.passed += 64 * (skipped as u64 + 1);
        }
        let sample = (self.passed + u64::from(self.toggles.trailing_zeros())).saturating_sub(64);
        if self.toggles == 0 || sample >= self.samples {
            return Ok(Event::End(self.clock.time(self.samples)));
        }
        self.toggles &= self.toggles - 1;
        Ok(Event::Toggle(self.clock.time(sample)))
    }

    fn progress(&self) -> f64 {
        (self.passed as f64 / self.samples as f64).min(1.0)
    }
}
