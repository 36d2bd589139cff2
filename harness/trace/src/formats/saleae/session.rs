//! A saved `.sal` session: a zip of `meta.json` and one run-length coded `digital-N.bin` a channel.
//!
//! Saleae does not document it, so every chunk is checked against its own bounds, and other versions are refused.

use serde_json::Value;

use super::MAGIC;
use crate::error::quote;
use crate::formats::archive::{Archive, Entry};
use crate::formats::inflate::Inflated;
use crate::formats::wires::{self, Event, Wire};
use crate::formats::{OpenOptions, channel_name, too_many_channels};
use crate::{Channel, Error, Header, Hertz, Kind, MAX_LOGIC_CHANNELS, Origin, SampleClock, Source, Time};

const EXPORT_RAW: &str = "in Logic 2, use File > Export Raw Data, as CSV or binary";

pub fn open(mut archive: Archive, options: &OpenOptions) -> Result<Box<dyn Source>, Error> {
    let meta: Value =
        serde_json::from_str(&archive.text("meta.json")?).map_err(|why| archive.corrupt("meta.json", why))?;
    let (data, file, mut header) = (&meta["data"], archive.name.as_str(), Header::default());
    let numbered = |prefix: &str| {
        let number = |entry: &Entry| entry.name.strip_prefix(prefix)?.strip_suffix(".bin")?.parse::<u64>().ok();
        let mut found: Vec<_> = archive.entries().iter().filter_map(|entry| Some((number(entry)?, entry))).collect();
        found.sort_by_key(|(number, _)| *number);
        found
    };
    let (digital, analog) = (numbered("digital-"), numbered("analog-"));
    if digital.is_empty() {
        return Err(Error::new(file, "is a Saleae session with no logic channel", EXPORT_RAW));
    }
    if digital.len().max(analog.len()) > MAX_LOGIC_CHANNELS {
        return Err(too_many_channels(file));
    }
    if !analog.is_empty() {
        let names: Vec<String> = analog.iter().map(|(number, _)| quote(&name(data, "Analog", *number))).collect();
        header.notes.push(format!(
            "The analog channels of {file} are skipped: {}. To use them, {EXPORT_RAW}.",
            names.join(", ")
        ));
    }

    let channels = digital.iter().map(|(_, entry)| Chunks::open(&archive, entry));
    let channels: Vec<Chunks> = channels.collect::<Result<_, _>>()?;
    if let Some(other) = channels.iter().find(|other| other.rate != channels[0].rate) {
        return Err(other.corrupt("its sample rate is not that of the other channels"));
    }
    let mut assumptions = Vec::new();
    let clock = options.required_clock(file, Some(Ok(Hertz(channels[0].rate))), &mut assumptions)?;
    header.assume(assumptions);
    let first = channels.iter().map(|channel| channel.sample).min().unwrap_or(0);
    let trigger = data["digitalTriggerTime"].as_f64().filter(|_| data["timeManager"]["t0"]["type"] == "trigger");
    let start = Time::from_seconds(first as f64 / clock.rate().0 - trigger.unwrap_or(0.0));
    let devices = [&data["legacyDevice"], &data["captureSettings"]["connectedDevice"]];
    header.origins.push(Origin {
        simulated: devices.iter().any(|device| device["isSimulation"] == true),
        start: (-Time::LONGEST..=Time::LONGEST).contains(&start).then_some(start),
        ..Origin::new(file, "Saleae .sal")
    });
    let channel = |(bit, (number, _)): (u8, &(u64, _))| {
        Channel::new(name(data, "Digital", *number), Kind::Logic { bit }, Some(clock))
    };
    header.channels = (0..).zip(&digital).map(channel).collect();
    let levels = channels.iter().rev().fold(0, |levels, channel| levels << 1 | u64::from(channel.high));
    let last = first.saturating_add(clock.index(Time::LONGEST));
    let shown = data["captureProgress"]["processedInterval"]["end"].as_f64();
    let shown = shown.map_or(u64::MAX, |end| (end * channels[0].rate - 1e-3).ceil() as u64);
    let wires =
        channels.into_iter().map(|chunks| Timed { level: chunks.high, chunks, clock, first, last, shown }).collect();
    wires::source(header, wires, levels)
}

fn name(data: &Value, kind: &str, number: u64) -> String {
    let rows = data["rowsSettings"].as_array().into_iter().flatten();
    let mut own = rows.filter(|row| row["channel"]["type"] == kind && row["channel"]["deviceChannel"] == number);
    own.find_map(|row| row["name"].as_str()).map_or_else(|| format!("Channel {number}"), channel_name)
}

/// One channel's file. It stands at a run that begins at `sample` and has the level `high`.
struct Chunks {
    archive: Archive,
    entry: Entry,
    bytes: Inflated,
    read: u64,
    version: u32,
    rate: f64,
    chunks_left: u64,
    chunk_end: u64,
    sample: u64,
    high: bool,
    /// What is left of the chunk.
    runs: std::vec::IntoIter<u8>,
}

impl Chunks {
    fn open(archive: &Archive, entry: &Entry) -> Result<Chunks, Error> {
        let mut chunks = Chunks {
            archive: archive.clone(),
            entry: entry.clone(),
            bytes: Inflated::new(archive, vec![entry.clone()], 1, 1 << 19),
            read: 0,
            version: 0,
            rate: 0.0,
            chunks_left: 0,
            chunk_end: 0,
            sample: 0,
            high: false,
            runs: Vec::new().into_iter(),
        };
        if chunks.bytes(8)? != MAGIC {
            return Err(chunks.corrupt("it is not a Saleae channel"));
        }
        chunks.version = chunks.number(4)? as u32;
        if !(1..=2).contains(&chunks.version) {
            let cause = format!("its channels are of version {}, and only 1 and 2 are known", chunks.version);
            return Err(Error::new(&archive.name, cause, EXPORT_RAW));
        }
        chunks.bytes(5)?;
        chunks.rate = f64::from_bits(chunks.number(8)?);
        chunks.bytes(16)?;
        for _ in 0..2 {
            if chunks.number(1)? != 0 {
                chunks.bytes(8)?;
            }
        }
        chunks.chunks_left = chunks.number(8)?;
        if chunks.chunks_left == 0 {
            return Err(chunks.corrupt("it holds no samples"));
        }
        chunks.next_chunk()?;
        Ok(chunks)
    }

    fn corrupt(&self, why: &str) -> Error {
        self.archive.corrupt(&self.entry.name, why)
    }

    fn bytes(&mut self, count: u64) -> Result<Vec<u8>, Error> {
        if count > (self.entry.size - self.read).min(1 << 26) {
            return Err(self.corrupt("it is cut short, or a chunk's size is wrong"));
        }
        let mut bytes = Vec::new();
        self.bytes.read(count as usize, &mut bytes)?;
        self.read += count;
        Ok(bytes)
    }

    fn number(&mut self, size: u64) -> Result<u64, Error> {
        Ok(self.bytes(size)?.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    fn next_chunk(&mut self) -> Result<(), Error> {
        self.chunks_left -= 1;
        (self.sample, self.chunk_end) = (self.number(8)?, self.number(8)?);
        let mut level = self.number(2)? & 0xff;
        if self.version == 1 {
            self.bytes(22)?;
        }
        let size = self.number(8)?;
        self.runs = self.bytes(size)?.into_iter();
        if self.version == 1 {
            let entries = self.number(8)?;
            let index = self.bytes(entries.saturating_mul(20))?;
            level = index.get(16).map_or(u64::MAX, |&level| level.into());
        }
        if level > 1 || size == 0 {
            return Err(self.corrupt("a chunk has no level or no samples"));
        }
        self.high = level == 1;
        Ok(())
    }

    /// Moves to the next run. `false` at the end.
    fn next_run(&mut self) -> Result<bool, Error> {
        // A length less one, most significant part first: six bits, then seven a byte, each under a "more" flag.
        let first = self.runs.next().unwrap_or(0);
        let (mut length, mut more) = (u64::from(first & 0x3f), first & 0x40 != 0);
        while more {
            let byte =
                self.runs.next().filter(|_| length < 1 << 55).ok_or_else(|| self.corrupt("a run is cut short"))?;
            (length, more) = (length << 7 | u64::from(byte & 0x7f), byte & 0x80 != 0);
        }
        (self.sample, self.high) = (self.sample.saturating_add(length + 1), !self.high);
        let last = self.runs.len() == 0;
        if self.sample > self.chunk_end || last != (self.sample == self.chunk_end) {
            return Err(self.corrupt("a chunk's runs do not add up to its length"));
        }
        if last && self.chunks_left > 0 {
            let end = self.chunk_end;
            self.next_chunk()?;
            return if self.sample == end { Ok(true) } else { Err(self.corrupt("there is a gap between two chunks")) };
        }
        Ok(!last)
    }
}

struct Timed {
    chunks: Chunks,
    clock: SampleClock,
    /// The sample at time zero, and the last that has a time.
    first: u64,
    last: u64,
    /// Logic 2 shows and exports nothing from this sample on, though the last chunk can run a little further.
    shown: u64,
    level: bool,
}

impl Wire for Timed {
    fn next(&mut self) -> Result<Event, Error> {
        loop {
            let (before, in_last_chunk) = (self.chunks.sample, self.chunks.chunks_left == 0);
            let mut more = self.chunks.next_run()?;
            if in_last_chunk && before < self.shown && self.shown <= self.chunks.sample {
                (self.chunks.sample, more) = (self.shown, false);
            }
            if self.chunks.sample > self.last {
                return Err(crate::formats::too_long(&self.chunks.archive.name));
            }
            let at = self.clock.time(self.chunks.sample - self.first);
            if !more {
                return Ok(Event::End(at));
            }
            if std::mem::replace(&mut self.level, self.chunks.high) != self.level {
                return Ok(Event::Toggle(at));
            }
        }
    }

    fn progress(&self) -> f64 {
        self.chunks.read as f64 / self.chunks.entry.size as f64
    }
}
