//! Gets the instruments' samples to the consumer as one source: live, or from the saved files once they are aligned.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use guardband_trace::{Block, Error, Header, OpenOptions, Part, Placement, Source, SrWriter, Time, merge, open};

use super::plan::Plan;
use super::recorder::Recording;
use crate::{Acquisition, Fault, Record, Setup, Signal, Timebase};

/// How many bytes of blocks an instrument may be ahead of the consumer.
const AHEAD: usize = 16 << 20;

#[derive(Default)]
struct Queue {
    header: Option<Header>,
    blocks: VecDeque<Block>,
    bytes: usize,
    whole: bool,
    /// One of its two ends has gone.
    abandoned: bool,
}

/// A recorder's end of a live feed.
#[derive(Clone, Default)]
pub(super) struct Outlet(Arc<(Mutex<Queue>, Condvar)>);

fn weight(block: &Block) -> usize {
    size_of::<Block>()
        + size_of_val(&block.changes[..])
        + block.analog.iter().map(|run| size_of_val(&run.values[..])).sum::<usize>()
}

impl Outlet {
    /// Waits until `ready` holds or the feed is abandoned. Whoever else waits is woken once the guard is dropped.
    fn when(&self, ready: impl Fn(&Queue) -> bool) -> MutexGuard<'_, Queue> {
        let (queue, changed) = &*self.0;
        let queue = queue.lock().unwrap_or_else(PoisonError::into_inner);
        let queue = changed
            .wait_while(queue, |queue| !queue.abandoned && !ready(queue))
            .unwrap_or_else(PoisonError::into_inner);
        changed.notify_all();
        queue
    }

    pub fn begin(&self, header: &Header) {
        self.when(|_| true).header = Some(header.clone());
    }

    pub fn send(&self, block: &Block) {
        let copy = block.clone();
        let mut queue = self.when(|queue| queue.bytes < AHEAD);
        if !queue.abandoned {
            queue.bytes += weight(&copy);
            queue.blocks.push_back(copy);
        }
    }

    pub fn end(&self) {
        self.when(|_| true).whole = true;
    }

    pub fn abandon(&self) {
        self.when(|_| true).abandoned = true;
    }
}

/// The consumer's end. Once it is dropped, the recorder only saves.
struct Inlet {
    outlet: Outlet,
    header: Header,
}

impl Drop for Inlet {
    fn drop(&mut self) {
        self.outlet.abandon();
    }
}

impl Source for Inlet {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, block: &mut Block) -> Result<bool, Error> {
        let mut queue = self.outlet.when(|queue| queue.whole || !queue.blocks.is_empty());
        if queue.abandoned {
            return Err(Error::new(self.header.name(), "the rig failed during the capture", "see the rig fault"));
        }
        let Some(next) = queue.blocks.pop_front() else { return Ok(false) };
        queue.bytes -= weight(&next);
        *block = next;
        Ok(true)
    }
}

/// The feeds of instruments that share a timebase.
#[derive(Default)]
pub(super) struct Live(Vec<Inlet>);

impl Live {
    pub fn outlet(&mut self) -> Outlet {
        let outlet = Outlet::default();
        self.0.push(Inlet { outlet: outlet.clone(), header: Header::default() });
        outlet
    }

    pub fn merge(self, plan: &Plan) -> Result<Acquisition, Fault> {
        let mut parts = Vec::new();
        for mut inlet in self.0 {
            // Without a header the recorder has failed, and its fault is the one that is reported.
            let header = inlet.outlet.when(|queue| queue.header.is_some()).header.take();
            inlet.header = header.ok_or_else(Fault::cancelled)?;
            let start = inlet.header.origins[0].start.unwrap_or_default();
            parts.push(Part::new(Box::new(inlet), Placement::Offset(start)));
        }
        merge(parts).map(|source| acquisition(plan, source)).map_err(unusable)
    }
}

fn acquisition(plan: &Plan, source: Box<dyn Source>) -> Acquisition {
    let wires = plan.setups.iter().flat_map(|(_, setup)| setup.wires.iter().cloned());
    // Every channel but a sync channel has a wire. Merging puts the instrument's name before a name that recurs.
    let is_sync = |name: &str| name.rsplit('.').next() == Some(Signal::Sync.name());
    let channels = source.header().channels.iter().enumerate().filter(|(_, channel)| !is_sync(&channel.name));
    let channels = channels.map(|(index, _)| index).zip(wires).collect();
    let rails = plan.rails.iter().map(|&(role, volts, _)| (role, volts));
    Acquisition { source, channels, rails: rails.collect() }
}

fn unusable(why: Error) -> Fault {
    Fault::new(format!("{}: {}", why.file, why.cause), why.next.trim_end_matches(", or give an offset"))
}

/// Finds each instrument's place in time and stores it in its file, so that `check` on the files sees the same.
pub(super) fn from_files(plan: &Plan, recordings: &[Recording], record: &mut Record) -> Result<Acquisition, Fault> {
    let parts = |place: &dyn Fn(&Recording) -> (Placement, Time)| -> Result<Vec<Part>, Error> {
        let files = recordings.iter().filter_map(|recording| Some((recording.path.as_ref()?, place(recording))));
        files
            .map(|(path, (placement, error))| {
                Ok(Part { source: open(path, &OpenOptions::default())?, placement, error })
            })
            .collect()
    };
    let first = recordings[0].armed;
    let found = parts(&|recording| match recording.setup.timebase {
        _ if recording.index == 0 => (Placement::Stored, Time::ZERO),
        Timebase::Shared => (Placement::Stored, Time::ZERO),
        Timebase::Signal(signal) => (placement_by(signal, &recording.setup), Time::ZERO),
        Timebase::Host(error) => {
            let (earliest, latest) = (recording.armed.0 - first.1, recording.armed.1 - first.0);
            (Placement::Offset((earliest + latest) / 2), error + (latest - earliest) / 2)
        }
    });
    let header = found.and_then(merge).map_err(unusable)?.header().clone();
    record.notes.extend(header.notes.iter().cloned());
    let begins =
        |origin| header.channels.iter().find(|channel| channel.origin == origin).map_or(Time::ZERO, |c| c.begins);
    let reference = &recordings[0].summary.header;
    let zero = reference.origins[0].start.unwrap_or_default() + reference.channels[0].begins;
    for (origin, file) in record.captures.iter_mut().enumerate().skip(1) {
        file.alignment_error = header.origins[origin].alignment_error;
        store_place(&file.path, zero + begins(origin) - begins(0), file.alignment_error).map_err(unusable)?;
    }
    let source = parts(&|_| (Placement::Stored, Time::ZERO)).and_then(merge).map_err(unusable)?;
    Ok(acquisition(plan, source))
}

fn placement_by(signal: Signal, setup: &Setup) -> Placement {
    let own = signal.name().to_owned();
    let reference = own.clone();
    // All sync pulses look alike, and a record that holds one is taken to hold the first.
    if setup.trigger == Some(signal) || signal == Signal::Sync {
        Placement::Triggered { own, reference }
    } else {
        Placement::Aligned { own, reference }
    }
}

fn store_place(path: &std::path::Path, start: Time, error: Time) -> Result<(), Error> {
    let mut source = open(path, &OpenOptions::default())?;
    let mut header = source.header().clone();
    let origin = &mut header.origins[0];
    (origin.start, origin.alignment_error) = (Some(start), error);
    let placed = path.with_extension("sr.part");
    let (mut writer, mut block) = (SrWriter::create(&placed, &header)?, Block::default());
    while source.read(&mut block)? {
        writer.write(&block)?;
    }
    writer.finish()?;
    std::fs::rename(&placed, path).map_err(|why| Error::new(path.display(), why, "check the folder's permissions"))
}
