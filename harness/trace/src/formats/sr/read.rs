//! Reads versions 1 and 2.

use super::key;
use crate::error::quote;
use crate::formats::archive::{Archive, Entry};
use crate::formats::inflate::Inflated;
use crate::formats::ini::Ini;
use crate::formats::{MOST_CHANNELS, OpenOptions, channel_name, duration, parse_rate, too_many_channels};
use crate::signal::BLOCK_ITEMS;
use crate::{AnalogRun, Block, Channel, Error, Header, Kind, Origin, SampleClock, Scanner, Source, Time, spelling};

/// For inflated chunks. sigrok's are 4 or 10 MiB each.
const LOGIC_MEMORY: u64 = 42 << 20;
const ANALOG_MEMORY: u64 = 16 << 20;
const LOGIC_THREADS: usize = 4;
/// An idle stretch is still cut into blocks, so that progress shows.
const LONGEST_BLOCK: u64 = 1 << 26;

struct Logic {
    bytes: Inflated,
    scanner: Scanner,
    unit_size: usize,
}

struct Reader {
    header: Header,
    clock: SampleClock,
    logic: Option<Logic>,
    /// Each with its index among the header's channels.
    analog: Vec<(usize, Inflated)>,
    scratch: Vec<u8>,
    done: u64,
    samples: u64,
}

pub fn open(mut archive: Archive, options: &OpenOptions) -> Result<Box<dyn Source>, Error> {
    let version = archive.text("version")?;
    if !matches!(version.trim(), "1" | "2") {
        let cause = format!("is a sigrok file of version {}, and only 1 and 2 are known", quote(&version));
        return Err(Error::new(&archive.name, cause, "export it as VCD, or upgrade Guardband"));
    }
    let text = archive.text("metadata")?;
    if text.lines().any(|line| line.trim() == "[device 2]") {
        return Err(Error::new(&archive.name, "holds several devices", "save each device to a file of its own"));
    }
    let (metadata, file) = (Ini::parse(&text), archive.name.as_str());
    let mut header = Header { origins: vec![origin(&archive, &metadata)?], ..Header::default() };
    let stated = metadata.get(key::RATE).or(metadata.get("samplerate")).map(|rate| parse_rate(file, rate));
    let mut assumptions = Vec::new();
    let clock = options.required_clock(file, stated, &mut assumptions)?;
    header.assume(assumptions);

    let mut lengths = Vec::new();
    let mut logic = None;
    let (probes, analog_names) = (metadata.numbered("probe"), metadata.numbered("analog"));
    if probes.len() + analog_names.len() > MOST_CHANNELS {
        return Err(too_many_channels(file));
    }
    let chunks = series(&archive, metadata.get("capturefile").unwrap_or("logic-1"))?;
    if !probes.is_empty() && chunks.is_empty() {
        header.notes.push(format!("{file} names logic channels but holds no samples of them."));
    } else if !probes.is_empty() {
        let unit_size = metadata.get("unitsize").and_then(|size| size.parse::<usize>().ok()).filter(|&size| size > 0);
        let unit_size = unit_size.ok_or_else(|| archive.corrupt("metadata", "`unitsize` is missing or not a size"))?;
        if unit_size > 8 {
            return Err(too_many_channels(file));
        }
        let samples = count(&archive, &chunks, unit_size)?;
        for (number, name) in probes {
            if (1..=8 * unit_size).contains(&number) {
                header.channels.push(Channel::new(
                    channel_name(name),
                    Kind::Logic { bit: number as u8 - 1 },
                    Some(clock),
                ));
                lengths.push(samples);
            } else {
                header.notes.push(format!("{file} holds no samples of channel {}.", quote(name)));
            }
        }
        if !header.channels.is_empty() {
            let bytes = Inflated::new(&archive, chunks, LOGIC_THREADS, LOGIC_MEMORY);
            logic = Some(Logic { bytes, scanner: Scanner::new(clock, unit_size, header.logic_mask()), unit_size });
        }
    }

    let mut analog = Vec::new();
    for &(number, name) in &analog_names {
        let chunks = series(&archive, &format!("analog-1-{number}"))?;
        let samples = count(&archive, &chunks, 4)?;
        if samples == 0 {
            header.notes.push(format!("{file} holds no samples of channel {}.", quote(name)));
            continue;
        }
        let stored = |key: &str| metadata.get(&format!("{key}{number}"));
        let unit = stored(key::UNIT).and_then(|unit| spelling::unit(unit).ok()).map(|(unit, _)| unit);
        let accuracy = stored(key::ACCURACY).and_then(|text| spelling::number(text, 0).ok()).map(f64::abs);
        let memory = ANALOG_MEMORY / analog_names.len() as u64;
        analog.push((header.channels.len(), Inflated::new(&archive, chunks, 1, memory)));
        header
            .channels
            .push(Channel { accuracy, ..Channel::new(channel_name(name), Kind::Analog { unit }, Some(clock)) });
        lengths.push(samples);
    }

    let samples = lengths.iter().copied().max().unwrap_or(0);
    header.origins[0].duration = Some(duration(file, clock, samples)?);
    for (channel, length) in header.channels.iter_mut().zip(lengths) {
        channel.ends = (length < samples).then(|| clock.time(length));
    }
    Ok(Box::new(Reader { header, clock, logic, analog, scratch: Vec::new(), done: 0, samples }))
}

fn origin(archive: &Archive, metadata: &Ini) -> Result<Origin, Error> {
    if let Some(newer) = metadata.get(key::FORMAT).filter(|format| *format != "1") {
        let cause = format!("was saved in format {} by a newer Guardband", quote(newer));
        return Err(Error::new(&archive.name, cause, "upgrade Guardband"));
    }
    let time = |key: &str| {
        let parse =
            |text: &str| text.parse().ok().map(Time).filter(|time| (-Time::LONGEST..=Time::LONGEST).contains(time));
        let corrupt = || archive.corrupt("metadata", format_args!("`{key}` is not a time"));
        metadata.get(key).map(|text| parse(text).ok_or_else(corrupt)).transpose()
    };
    Ok(Origin {
        simulated: metadata.get(key::SIMULATED) == Some("true"),
        start: time(key::START)?,
        alignment_error: time(key::ALIGNMENT_ERROR)?.unwrap_or_default().abs(),
        ..Origin::new(&archive.name, "sigrok .sr")
    })
}

/// Version 1 has one entry where version 2 has numbered chunks.
fn series(archive: &Archive, name: &str) -> Result<Vec<Entry>, Error> {
    archive.entry(name).map_or_else(|| archive.series(&format!("{name}-"), 1), |whole| Ok(vec![whole]))
}

fn count(archive: &Archive, chunks: &[Entry], unit_size: usize) -> Result<u64, Error> {
    let bytes: u64 = chunks.iter().map(|chunk| chunk.size).sum();
    match chunks.last() {
        Some(last) if !bytes.is_multiple_of(unit_size as u64) => {
            Err(archive.corrupt(&last.name, "it ends within a sample"))
        }
        _ => Ok(bytes / unit_size as u64),
    }
}

impl Source for Reader {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, block: &mut Block) -> Result<bool, Error> {
        block.clear();
        if self.done == self.samples {
            return Ok(false);
        }
        let longest = if self.analog.is_empty() { LONGEST_BLOCK } else { 4 * BLOCK_ITEMS as u64 };
        let mut end = self.samples.min(self.done + longest);
        if let Some(Logic { bytes, scanner, unit_size }) = &mut self.logic {
            while scanner.samples() < end {
                if block.changes.len() >= BLOCK_ITEMS && self.analog.is_empty() {
                    end = scanner.samples();
                    break;
                }
                let wanted = (end - scanner.samples()).min(4 * BLOCK_ITEMS as u64 + 1) as usize;
                match bytes.take(wanted * *unit_size)? {
                    [] => break,
                    piece => scanner.scan(piece, &mut block.changes),
                }
            }
        }
        for (channel, bytes) in &mut self.analog {
            bytes.read((end - self.done) as usize * 4, &mut self.scratch)?;
            let values: Vec<f32> = self.scratch.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect();
            if !values.iter().fold(true, |all, value| all & value.is_finite()) {
                let sample = self.done + values.iter().take_while(|value| value.is_finite()).count() as u64;
                let cause = format!(
                    "channel {} holds a value that is not a number",
                    quote(&self.header.channels[*channel].name)
                );
                let error =
                    Error::new(self.header.name(), cause, "capture again with a range that the signal stays in");
                return Err(error.at(format_args!("sample {sample}")));
            }
            if !values.is_empty() {
                block.analog.push(AnalogRun { channel: *channel, first: self.done, values });
            }
        }
        self.done = end;
        block.end = self.clock.time(end);
        Ok(true)
    }

    fn progress(&self) -> Option<f64> {
        Some(self.done as f64 / self.samples as f64)
    }
}
