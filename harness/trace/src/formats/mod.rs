//! Capture files. The content chooses the reader; the file's name plays no part.

mod archive;
mod csv;
mod dsl;
mod grid;
mod inflate;
mod ini;
mod saleae;
pub(crate) mod sr;
mod vcd;
mod wires;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::error::{EXPORT_AGAIN, quote};
use crate::{Block, Error, Header, Hertz, SampleClock, Source, Time, Unit, read_ahead, spelling, text};
use archive::Archive;

const MOST_CHANNELS: usize = 256;
const KNOWN_FORMATS: &str = "give a sigrok .sr, VCD, DSView .dsl, Saleae .sal or .bin, or a CSV of samples";

#[derive(Clone, Debug, Default)]
pub struct OpenOptions {
    /// The true sample rate. It replaces the one that the file states or shows.
    pub sample_rate: Option<Hertz>,
    /// Channels to keep first, where a file has more signals than an acquisition can hold.
    pub wanted: Vec<String>,
}

/// Opens a capture file of any known format. It is read ahead on another thread.
pub fn open(path: &Path, options: &OpenOptions) -> Result<Box<dyn Source>, Error> {
    let source = read_ahead(reader(path, options)?);
    Ok(Box::new(Opened { source, path: path.to_owned(), options: options.clone() }))
}

fn reader(path: &Path, options: &OpenOptions) -> Result<Box<dyn Source>, Error> {
    let name = path.display();
    let unreadable = |why| Error::unreadable(&name, why);
    if !path.metadata().map_err(unreadable)?.is_file() {
        return Err(Error::new(&name, "is a folder, pipe or device, not a file", "save the capture and give its path"));
    }
    let mut head = Vec::new();
    let input = File::open(path).and_then(text::transcode);
    input.and_then(|input| input.take(1 << 16).read_to_end(&mut head)).map_err(unreadable)?;
    match head.trim_ascii_start() {
        [] if head.len() < 1 << 16 => Err(Error::new(&name, "is empty", EXPORT_AGAIN)),
        [b'P', b'K', 3 | 5, ..] => {
            let archive = Archive::open(path)?;
            if archive.has("metadata") {
                sr::open(archive, options)
            } else if archive.has("header") {
                dsl::open(archive, options)
            } else if archive.has("meta.json") {
                saleae::session::open(archive, options)
            } else if archive.has("xl/workbook.xml") || archive.has("content.xml") {
                Err(Error::new(&name, "is a spreadsheet", "save it as CSV"))
            } else {
                Err(Error::new(&name, "is a zip archive with no capture in it", KNOWN_FORMATS))
            }
        }
        [0x1f, 0x8b, ..] => Err(Error::new(&name, "is compressed with gzip", "unpack it first")),
        head if head.starts_with(saleae::MAGIC) => saleae::export::open(path, options),
        head if vcd::recognises(head) => vcd::open(path, options),
        head if head[..head.len().min(512)].contains(&0) => {
            Err(Error::new(&name, "is in no known capture format", KNOWN_FORMATS))
        }
        _ => csv::open(path, options),
    }
}

struct Opened {
    source: Box<dyn Source>,
    path: PathBuf,
    options: OpenOptions,
}

impl Source for Opened {
    fn header(&self) -> &Header {
        self.source.header()
    }

    fn read(&mut self, block: &mut Block) -> Result<bool, Error> {
        self.source.read(block)
    }

    fn progress(&self) -> Option<f64> {
        self.source.progress()
    }

    fn reopen(&self) -> Option<Result<Box<dyn Source>, Error>> {
        Some(open(&self.path, &self.options))
    }
}

/// A hash as text, in lower case.
pub fn hex(digest: &[u8]) -> String {
    digest.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The SHA-256 of a file, in hexadecimal.
pub fn sha256_file(path: &Path) -> Result<String, Error> {
    let hash = || -> io::Result<String> {
        let (mut file, mut hasher) = (BufReader::with_capacity(1 << 16, File::open(path)?), Sha256::new());
        while let piece @ [_, ..] = file.fill_buf()? {
            hasher.update(piece);
            let length = piece.len();
            file.consume(length);
        }
        Ok(hex(&hasher.finalize()))
    };
    hash().map_err(|why| Error::unreadable(path.display(), why))
}

const GIVE_RATE: &str = "give the true rate with `--sample-rate`";

/// A rate as files state it: `24 MHz`, `24M` or `24000000`.
fn parse_rate(file: &str, text: &str) -> Result<Hertz, Error> {
    let (digits, name) = spelling::split(text);
    let unit = spelling::unit(name).or_else(|_| spelling::unit(&format!("{}hz", name)));
    let rate =
        unit.ok().filter(|(unit, _)| *unit == Unit::Hertz).and_then(|(_, power)| spelling::number(digits, power).ok());
    rate.map(Hertz).ok_or_else(|| Error::new(file, format!("its sample rate {} is not a rate", quote(text)), GIVE_RATE))
}

impl OpenOptions {
    /// The clock that the user gives, or else the one that the file states.
    fn clock(
        &self,
        file: &str,
        stated: Option<Result<Hertz, Error>>,
        assumptions: &mut Vec<String>,
    ) -> Result<Option<SampleClock>, Error> {
        let rate = match (self.sample_rate, stated) {
            (Some(given), Some(Ok(stated))) if given != stated => {
                assumptions.push(format!("{file} states a sample rate of {stated}; {given} is used, as given."));
                given
            }
            (Some(given), _) => given,
            (None, Some(stated)) => stated?,
            (None, None) => return Ok(None),
        };
        let impossible = || Error::new(file, format!("a sample rate of {rate} is impossible"), GIVE_RATE);
        SampleClock::new(rate).map(Some).ok_or_else(impossible)
    }

    /// The same for a file of bare samples, which has no times without a rate.
    fn required_clock(
        &self,
        file: &str,
        stated: Option<Result<Hertz, Error>>,
        assumptions: &mut Vec<String>,
    ) -> Result<SampleClock, Error> {
        self.clock(file, stated, assumptions)?.ok_or_else(|| Error::new(file, "states no sample rate", GIVE_RATE))
    }
}

/// How long `samples` samples last.
fn duration(file: &str, clock: SampleClock, samples: u64) -> Result<Time, Error> {
    if samples == 0 {
        return Err(no_samples(file));
    }
    clock.duration(samples).ok_or_else(|| too_long(file))
}

fn no_samples(file: &str) -> Error {
    Error::new(file, "holds no samples", EXPORT_AGAIN)
}

fn too_long(file: &str) -> Error {
    Error::new(file, "lasts longer than the limit of 1000000 s", "check its sample rate and time unit")
}

fn too_many_channels(file: &str) -> Error {
    let cause = format!("has more than the limit of 64 logic channels or {MOST_CHANNELS} channels in all");
    Error::new(file, cause, "export only the channels to be checked")
}

/// A channel's name, without anything that would act on a terminal.
fn channel_name(written: &str) -> String {
    written.trim().chars().take(200).map(|c| if c.is_control() { ' ' } else { c }).collect()
}
