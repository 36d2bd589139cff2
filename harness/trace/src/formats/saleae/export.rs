//! The binary export of Logic 2, version 0: one channel a file, as change times or as volts.

use std::fs::File;
use std::io::{BufReader, Read, Seek};
use std::path::Path;

use crate::error::EXPORT_AGAIN;
use crate::formats::grid::{self, Snap};
use crate::formats::wires::{self, Event, Wire};
use crate::formats::{OpenOptions, channel_name, duration, too_long};
use crate::signal::BLOCK_ITEMS;
use crate::{AnalogRun, Block, Channel, Error, Header, Hertz, Kind, Origin, SampleClock, Source, Time, Unit};

const FORMAT: &str = "Saleae .bin";

struct Input {
    name: String,
    file: BufReader<File>,
    size: u64,
    at: u64,
}

impl Input {
    fn bytes<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let mut bytes = [0; N];
        if self.size - self.at < N as u64 {
            return Err(self.error("the file is cut short"));
        }
        self.file.read_exact(&mut bytes).map_err(|why| Error::unreadable(&self.name, why))?;
        self.at += N as u64;
        Ok(bytes)
    }

    fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(&self.name, cause, EXPORT_AGAIN).at(format_args!("byte {}", self.at))
    }

    fn time(&mut self) -> Result<Time, Error> {
        let seconds = f64::from_le_bytes(self.bytes()?);
        let sane = seconds.abs() <= Time::LONGEST.seconds();
        if sane { Ok(Time::from_seconds(seconds)) } else { Err(self.error("a time is out of range")) }
    }

    /// The number of items that follow, which must fill the file.
    fn count(&mut self, item_size: u64) -> Result<u64, Error> {
        let (stated, held) = (u64::from_le_bytes(self.bytes()?), (self.size - self.at) / item_size);
        if stated != held {
            return Err(
                self.error(format_args!("it states {stated} values and holds {held}, so it is cut short or corrupt"))
            );
        }
        Ok(stated)
    }
}

pub fn open(path: &Path, options: &OpenOptions) -> Result<Box<dyn Source>, Error> {
    let name = path.display().to_string();
    let opened = File::open(path).and_then(|file| Ok((file.metadata()?.len(), BufReader::new(file))));
    let (size, file) = opened.map_err(|why| Error::unreadable(&name, why))?;
    let mut input = Input { name, file, size, at: 0 };
    input.bytes::<8>()?;
    // The file does not name its channel. Logic 2 calls the files `digital_0.bin` and so on.
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let number = ["digital_", "analog_"].iter().find_map(|prefix| stem.strip_prefix(prefix)?.parse::<u8>().ok());
    let channel = number.map_or_else(|| channel_name(&stem), |number| format!("Channel {number}"));
    match (u32::from_le_bytes(input.bytes()?), u32::from_le_bytes(input.bytes()?)) {
        (0, 0) => digital(input, channel, options),
        (0, 1) => analog(input, channel, options),
        (version, kind) => {
            let cause =
                format!("is a Saleae file of version {version} and type {kind}; only exports of version 0 are known");
            Err(Error::new(&input.name, cause, "give the whole .sal, or export the raw data as CSV"))
        }
    }
}

struct Toggles {
    input: Input,
    begins: Time,
    ends: Time,
    last: Time,
    snap: Snap,
    period: Time,
}

fn digital(mut input: Input, name: String, options: &OpenOptions) -> Result<Box<dyn Source>, Error> {
    let (level, begins, ends) = (u32::from_le_bytes(input.bytes()?), input.time()?, input.time()?);
    if level > 1 || ends <= begins {
        return Err(input.error("its first level or its time span is impossible"));
    }
    if ends - begins > Time::LONGEST {
        return Err(too_long(&input.name));
    }
    let (count, data) = (input.count(8)?, input.at);
    let times = (0..count.min(grid::SURVEYED as u64)).map(|_| input.time());
    let mut times: Vec<Time> = times.collect::<Result<_, _>>()?;
    // A channel with few edges shows its grid through the ends of the capture.
    if times.len() < 8 {
        times.insert(0, begins);
        times.push(ends);
    }
    input.file.seek(std::io::SeekFrom::Start(data)).map_err(|why| Error::unreadable(&input.name, why))?;
    input.at = data;

    let mut assumptions = Vec::new();
    let clock = options.clock(&input.name, None, &mut assumptions)?;
    let clock = clock.or_else(|| grid::clock(&input.name, &times, Time(1), false, &mut assumptions));
    let origin = Origin { start: Some(begins), duration: Some(ends - begins), ..Origin::new(&input.name, FORMAT) };
    let channels = vec![Channel::new(name, Kind::Logic { bit: 0 }, clock)];
    let mut header = Header { origins: vec![origin], channels, notes: Vec::new() };
    header.assume(assumptions);
    let (snap, period) = (Snap::new(clock, Time(1)), clock.map_or(Time(1), SampleClock::period));
    let wire = Toggles { input, begins, ends: snap.apply(ends - begins), last: Time::ZERO, snap, period };
    wires::source(header, vec![wire], level.into())
}

impl Wire for Toggles {
    fn next(&mut self) -> Result<Event, Error> {
        if self.input.size - self.input.at < 8 {
            return Ok(Event::End(if self.last < self.ends { self.ends } else { self.last + self.period }));
        }
        let at = self.snap.apply(self.input.time()? - self.begins);
        if at <= self.last || at > self.ends {
            return Err(self
                .input
                .error(format_args!("time runs backwards or past the end, from {} to {at}", self.last)));
        }
        self.last = at;
        Ok(Event::Toggle(at))
    }

    fn progress(&self) -> f64 {
        self.input.at as f64 / self.input.size as f64
    }
}

struct Samples {
    header: Header,
    input: Input,
    clock: SampleClock,
    done: u64,
    count: u64,
}

fn analog(mut input: Input, name: String, options: &OpenOptions) -> Result<Box<dyn Source>, Error> {
    let start = Some(input.time()?);
    let (rate, divisor) = (u64::from_le_bytes(input.bytes()?), u64::from_le_bytes(input.bytes()?));
    let (count, mut assumptions) = (input.count(4)?, Vec::new());
    let clock = options.required_clock(&input.name, Some(Ok(Hertz(rate as f64 / divisor as f64))), &mut assumptions)?;
    let origin =
        Origin { start, duration: Some(duration(&input.name, clock, count)?), ..Origin::new(&input.name, FORMAT) };
    let channels = vec![Channel::new(name, Kind::Analog { unit: Some(Unit::Volt) }, Some(clock))];
    let mut header = Header { origins: vec![origin], channels, notes: Vec::new() };
    header.assume(assumptions);
    Ok(Box::new(Samples { header, input, clock, done: 0, count }))
}

impl Source for Samples {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, block: &mut Block) -> Result<bool, Error> {
        block.clear();
        let (first, end) = (self.done, self.count.min(self.done + BLOCK_ITEMS as u64));
        let value = |_| match f32::from_le_bytes(self.input.bytes()?) {
            value if value.is_finite() => Ok(value),
            _ => Err(self.input.error("a value is not a number")),
        };
        let values = (first..end).map(value).collect::<Result<_, _>>()?;
        block.analog.extend((first < end).then_some(AnalogRun { channel: 0, first, values }));
        (self.done, block.end) = (end, self.clock.time(end));
        Ok(first < end)
    }

    fn progress(&self) -> Option<f64> {
        Some(self.done as f64 / self.count as f64)
    }
}
