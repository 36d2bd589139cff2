//! The firmware's log, read over RTT while it runs: text from channel 0, and frames from a channel named `defmt`.

#[cfg_attr(not(feature = "defmt"), path = "no_defmt.rs")]
mod defmt;
mod search;
mod transcript;

use std::ops::ControlFlow;

use probe_rs::rtt::{Error, Rtt, UpChannel};
use probe_rs::{Core, MemoryInterface};

use self::defmt::DefmtDecoder;
use self::search::{Search, blocks_in};
use self::transcript::Transcript;
use crate::chip::lost;
use crate::image::RttLocation;
use crate::{Fault, Image};

/// The most that one poll takes from a channel. A damaged control block may claim a buffer of any size.
const LARGEST_READ: usize = 64 << 10;
/// How many pieces of RAM one step of a sweep reads. That is 8 KiB, or a second at 100 kHz.
const PIECES_PER_STEP: usize = 32;

/// What a firmware has logged, and where it logs.
#[derive(Default)]
pub(crate) struct Log {
    location: RttLocation,
    /// The search that is under way, while the location is unknown.
    search: Option<Search>,
    rtt: Option<Rtt>,
    transcript: Transcript,
    /// `None` where the image has no usable defmt table.
    defmt: Option<DefmtDecoder>,
    /// The firmware has a defmt channel, and the image has no table to decode it with.
    pub has_undecodable_channel: bool,
    phase: Phase,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Phase {
    /// RAM may still hold an earlier run's log.
    #[default]
    Clearing,
    /// Any log in RAM is this run's.
    Running,
    /// The firmware has been stopped, and RAM is being searched for its log.
    Collecting,
    Collected,
}

impl Log {
    /// The log of `image`, in which `awaited` is looked for.
    pub fn new(image: &Image, awaited: Option<&str>) -> Log {
        Log {
            location: image.rtt_location(),
            transcript: Transcript::awaiting(awaited),
            defmt: defmt_decoder(image).inspect_err(|fault| tracing::warn!("{}", fault.cause)).ok().flatten(),
            ..Log::default()
        }
    }

    /// One step of wiping out old control blocks. RAM outlives a reset, and the last run's log must not count as
    /// this one's. It breaks once the firmware may be started.
    pub fn clear_step(&mut self, core: &mut Core) -> Result<ControlFlow<()>, Fault> {
        let (blocks, flow) = match self.location {
            RttLocation::Absent => (Vec::new(), ControlFlow::Break(())),
            RttLocation::At(address) => {
                (blocks_in(core, address..address + Rtt::RTT_ID.len() as u64), ControlFlow::Break(()))
            }
            RttLocation::Unknown => self.sweep_step(core),
        };
        for address in blocks {
            core.write(address, &[0; Rtt::RTT_ID.len()]).map_err(lost("clearing the firmware's log"))?;
        }
        if flow.is_break() {
            self.phase = Phase::Running;
        }
        Ok(flow)
    }

    /// Takes what the firmware has written. It searches one piece of RAM at most, and only for an awaited text.
    pub fn poll(&mut self, core: &mut Core) -> Result<(), Fault> {
        if self.location == RttLocation::Unknown && self.transcript.is_waiting() {
            let piece = self.search.get_or_insert_with(|| Search::new(core)).next_piece();
            let blocks = piece.map(|piece| blocks_in(core, piece)).unwrap_or_default();
            self.adopt_first_usable(core, &blocks)?;
        }
        let RttLocation::At(address) = self.location else { return Ok(()) };
        if self.rtt.is_none() {
            self.rtt = attach(core, address)?;
        }
        let Some(mut rtt) = self.rtt.take() else { return Ok(()) };
        for channel in rtt.up_channels() {
            if tolerate(self.read(core, channel))?.is_none() {
                // The firmware has set its control block up anew, so the next poll attaches again.
                return Ok(());
            }
        }
        self.rtt = Some(rtt);
        Ok(())
    }

    /// One step of finding and reading a log that was not found while the firmware ran. It breaks at the end.
    pub fn collect_step(&mut self, core: &mut Core) -> Result<ControlFlow<()>, Fault> {
        if self.phase == Phase::Running && !self.is_found() {
            tracing::debug!("searching RAM for the firmware's log");
            self.search = Some(Search::new(core));
            self.phase = Phase::Collecting;
        }
        if self.phase != Phase::Collecting {
            return Ok(ControlFlow::Break(()));
        }
        let (blocks, mut flow) = self.sweep_step(core);
        self.adopt_first_usable(core, &blocks)?;
        if self.is_found() {
            self.poll(core)?;
            flow = ControlFlow::Break(());
        }
        if flow.is_break() {
            self.phase = Phase::Collected;
        }
        Ok(flow)
    }

    /// Whether a text is awaited and has not been logged yet.
    pub fn is_waiting(&self) -> bool {
        self.transcript.is_waiting()
    }

    /// Whether it is known where the firmware logs, or that it does not.
    pub fn is_found(&self) -> bool {
        self.location != RttLocation::Unknown
    }

    /// The log for the report, with a last line for anything that could not be decoded.
    pub fn text(&self) -> String {
        let mut text = self.transcript.text();
        if self.has_undecodable_channel {
            text += "[The firmware logs with defmt. Decoding that needs its ELF file, with symbols.]\n";
        }
        if let Some(count @ 1..) = self.defmt.as_ref().map(DefmtDecoder::damaged_frames) {
            text += &format!("[Damaged defmt frames: {count}. The firmware may have filled its RTT buffer.]\n");
        }
        text
    }

    /// The control blocks in the next few pieces of RAM. It breaks once all RAM has been read.
    fn sweep_step(&mut self, core: &mut Core) -> (Vec<u64>, ControlFlow<()>) {
        let search = self.search.get_or_insert_with(|| Search::new(core));
        let mut blocks = Vec::new();
        for _ in 0..PIECES_PER_STEP {
            let Some(piece) = search.next_piece_of_sweep() else {
                self.search = None;
                return (blocks, ControlFlow::Break(()));
            };
            blocks.extend(blocks_in(core, piece));
        }
        (blocks, ControlFlow::Continue(()))
    }

    fn adopt_first_usable(&mut self, core: &mut Core, blocks: &[u64]) -> Result<(), Fault> {
        for &address in blocks {
            self.rtt = attach(core, address)?;
            if self.rtt.is_some() {
                self.location = RttLocation::At(address);
                self.search = None;
                break;
            }
        }
        Ok(())
    }

    fn read(&mut self, core: &mut Core, channel: &mut UpChannel) -> Result<(), Error> {
        let is_defmt = channel.name() == Some("defmt");
        if !is_defmt && channel.number() != 0 {
            return Ok(());
        }
        let mut chunk = vec![0; channel.buffer_size().min(LARGEST_READ)];
        let count = channel.read(core, &mut chunk)?;
        match &mut self.defmt {
            _ if !is_defmt => self.transcript.append(&chunk[..count]),
            Some(decoder) => self.transcript.append(decoder.decode(&chunk[..count]).as_bytes()),
            None => self.has_undecodable_channel = true,
        }
        Ok(())
    }
}

/// Refuses firmware in whose log no text could ever be seen.
pub(crate) fn require_readable_log(image: &Image) -> Result<(), Fault> {
    if image.rtt_location() == RttLocation::Absent {
        let cause = format!("{} has no RTT log (no symbol `_SEGGER_RTT`) to wait for", image.name);
        return Err(Fault::refused(cause, "log with RTT, or run the firmware for a time"));
    }
    defmt_decoder(image).map(drop)
}

/// `None` unless the image is an ELF file that uses defmt.
fn defmt_decoder(image: &Image) -> Result<Option<DefmtDecoder>, Fault> {
    let Some(elf) = image.elf_bytes() else { return Ok(None) };
    DefmtDecoder::for_elf(elf).map_err(|why| {
        Fault::refused(
            format!("{}: its defmt log cannot be decoded: {why}", image.name),
            "give an ELF file with its symbols to a build with the `defmt` feature, or run the firmware `for` a time",
        )
    })
}

/// `None` until the firmware has set up a control block with a channel at this address.
fn attach(core: &mut Core, address: u64) -> Result<Option<Rtt>, Fault> {
    let rtt = tolerate(Rtt::attach_at(core, address))?.filter(|rtt| !rtt.up_channels.is_empty());
    if rtt.is_some() {
        tracing::debug!("the firmware's RTT control block is at {address:#010x}");
    }
    Ok(rtt)
}

/// A control block that is missing or half written is up to the firmware. Only a failed probe is a fault.
fn tolerate<T>(result: Result<T, Error>) -> Result<Option<T>, Fault> {
    match result {
        Err(Error::Probe(why)) => Err(lost("reading the firmware's log")(why)),
        result => Ok(result.ok()),
    }
}
