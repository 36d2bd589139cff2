//! Finds the offset between two captures from a signal that both saw.
//!
//! Where the captures overlap they must show the same edges. Each pair of edges confines the offset to an interval.
//! The error reported covers what all pairs allow, and any drift between the two clocks.

use std::thread;

use super::edges::{Edge, Edges, edges};
use super::{Part, Placement};
use crate::error::quote;
use crate::{Block, Error, Recording, Source, Time};

/// How far two instruments' clocks may differ, as one part in this many: 200 ppm.
const DRIFT: i64 = 5_000;
/// The most that is held of a capture that cannot be read twice.
const MOST_HELD: usize = 512 << 20;
/// Bounds the search on a signal that nearly repeats.
const MOST_COMPARISONS: usize = 200_000_000;

/// For each part that is aligned on a signal, its offset from the first part and the error of that.
pub(super) fn offsets(parts: &mut [Part]) -> Result<Vec<Option<(Time, Time)>>, Error> {
    let is_aligned = |part: &Part| matches!(part.placement, Placement::Aligned { .. } | Placement::Triggered { .. });
    let mut found = vec![None; parts.len()];
    if !parts[1..].iter().any(is_aligned) {
        return Ok(found);
    }
    // All at once, since live instruments do not wait for each other.
    let held: Vec<Option<Recording>> = thread::scope(|scope| {
        let threads: Vec<_> = (parts.iter_mut().enumerate())
            .map(|(index, part)| {
                scope.spawn(move || if index == 0 || is_aligned(part) { hold(part) } else { Ok(None) })
            })
            .collect();
        let joined =
            threads.into_iter().map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        joined.collect::<Result<_, Error>>()
    })?;
    let read = |index: usize, channel: &str| {
        let copy = || Ok(Box::new(held[index].clone().unwrap_or_default()) as Box<dyn Source>);
        edges(&|| parts[index].source.reopen().unwrap_or_else(copy), channel)
    };
    for (index, part) in parts.iter().enumerate().skip(1) {
        let (own, reference, choice) = match &part.placement {
            Placement::Aligned { own, reference } => (own, reference, Choice::Only),
            Placement::Triggered { own, reference } => (own, reference, Choice::First),
            Placement::Stored | Placement::Offset(_) => continue,
        };
        let mut own_edges = read(index, own)?;
        // A triggered record needs only its first edges, so it stops at a runt that the other may have seen as a pulse.
        own_edges.first_runt = own_edges.first_runt.filter(|_| choice == Choice::First);
        own_edges.edges.retain(|edge| own_edges.first_runt.is_none_or(|runt| edge.latest <= runt));
        let fit = search(&read(0, reference)?, &own_edges, choice).map_err(|(why, next)| {
            let first = parts[0].source.header().name();
            let cause = format!("channel {} cannot be aligned with {} of {first}: {why}", quote(own), quote(reference));
            Error::new(part.source.header().name(), cause, next)
        })?;
        found[index] = Some(fit);
    }
    for (part, mut recording) in parts.iter_mut().zip(held).filter_map(|(part, held)| Some((part, held?))) {
        let duration = recording.duration();
        recording.header.origins.iter_mut().for_each(|origin| origin.duration = Some(duration));
        part.source = Box::new(recording);
    }
    Ok(found)
}

/// The whole part in memory, unless it can be reopened.
fn hold(part: &mut Part) -> Result<Option<Recording>, Error> {
    if part.source.reopen().is_some() {
        return Ok(None);
    }
    let (mut recording, mut block, mut size) = (Recording::default(), Block::default(), 0);
    while part.source.read(&mut block)? {
        size += size_of_val(&block.changes[..])
            + block.analog.iter().map(|run| size_of_val(&run.values[..])).sum::<usize>();
        if size > MOST_HELD {
            let next = "capture for less time, or give an offset in place of the shared signal";
            return Err(Error::new(
                part.source.header().name(),
                "passes the limit of 512 MiB for aligning a live capture",
                next,
            ));
        }
        recording.blocks.push_back(std::mem::take(&mut block));
    }
    recording.header = part.source.header().clone();
    Ok(Some(recording))
}

/// Which of the offsets at which the edges match is the true one.
#[derive(Clone, Copy, PartialEq)]
enum Choice {
    /// There must be only one.
    Only,
    First,
}

struct Fit {
    offset: Time,
    error: Time,
    pairs: usize,
}

/// The offset of `own` from `reference` and its error, or the cause and next step of a refusal.
fn search(reference: &Edges, own: &Edges, choice: Choice) -> Result<(Time, Time), (String, &'static str)> {
    const ANOTHER: &str = "align on a signal that does not repeat, such as RES#, or give an offset";
    let (ours, theirs) = (own.edges.len(), reference.edges.len());
    if ours == 0 || theirs == 0 {
        return Err((
            "one of them has no edge".to_owned(),
            "align on a signal that changes in both, or give an offset",
        ));
    }
    // In any overlap, the first edge of one capture or the other is the first that both saw.
    let starts = (0..theirs).map(|first| (first, 0)).chain((1..ours).map(|first| (0, first)));
    let (mut fits, mut comparisons) = (Vec::new(), 0);
    for (their_first, our_first) in starts {
        match fit(reference, own, their_first, our_first, &mut comparisons) {
            Some(fit) if choice == Choice::First && fit.pairs == ours => return Ok((fit.offset, fit.error)),
            Some(fit) if choice == Choice::Only => fits.push(fit),
            _ => {}
        }
        if comparisons > MOST_COMPARISONS {
            return Err(("the signal repeats, so it fits in many places".to_owned(), ANOTHER));
        }
    }
    // The ends of two captures can nearly always be made to share an edge or two. That is no evidence beside a fit
    // that explains every edge of one capture, or many edges.
    let whole = ours.min(theirs);
    fits.retain(|fit| fit.pairs == whole || fit.pairs >= 32);
    fits.sort_by_key(|fit| std::cmp::Reverse(fit.pairs));
    match &fits[..] {
        [] => Err((
            "their edges match at no offset".to_owned(),
            "check that both saw the same signal in the same run, each fast enough to catch every pulse",
        )),
        [best, second, ..] if 2 * second.pairs > best.pairs => Err((
            format!("their edges match at several offsets, such as {} and {}", best.offset, second.offset),
            ANOTHER,
        )),
        [best, ..] => Ok((best.offset, best.error)),
    }
}

/// Tries pairing the edges from these two onward.
fn fit(reference: &Edges, own: &Edges, their_first: usize, our_first: usize, comparisons: &mut usize) -> Option<Fit> {
    let (theirs, ours) = (&reference.edges[their_first..], &own.edges[our_first..]);
    if theirs[0].rising != ours[0].rising {
        return None;
    }
    let allowed = |their: &Edge, our: &Edge| (their.earliest - our.latest, their.latest - our.earliest);
    // Thresholds differ, which moves rising and falling edges opposite ways.
    let slack = reference.period + own.period;
    let start = allowed(&theirs[0], &ours[0]);
    let (mut low, mut high, mut last) = (start.0, start.1, start);
    let mut widest = start.1 - start.0;
    let pairs = theirs.len().min(ours.len());
    for index in 1..pairs {
        *comparisons += 1;
        let next = allowed(&theirs[index], &ours[index]);
        let near = |other: (Time, Time), since: &Edge| {
            let play = slack + (ours[index].latest - since.latest) / DRIFT;
            next.0 <= other.1 + play && other.0 <= next.1 + play
        };
        if !near(last, &ours[index - 1]) || !near(start, &ours[0]) {
            return None;
        }
        (low, high, last) = (low.max(next.0), high.min(next.1), next);
        widest = widest.max(next.1 - next.0);
    }
    let offset = (low + high) / 2;
    // Pairs that all agree leave `low..high`. Drift can hide inside a pair's width, or push the two bounds past each
    // other, and goes on over the rest of the overlap.
    let agreed = if low <= high { (high - low) / 2 } else { (low - high) / 2 + widest };
    let (begins, ends) = (own.begins.max(reference.begins - offset), own.ends.min(reference.ends - offset));
    let (first_pair, last_pair) = (ours[0].latest, ours[pairs - 1].latest);
    let beyond = (first_pair - begins).max(ends - last_pair).max(Time::ZERO);
    let between = ours[..pairs].windows(2).map(|pair| pair[1].latest - pair[0].latest).max().unwrap_or_default();
    let hidden = widest.min((last_pair - first_pair) / DRIFT);
    let error = agreed + hidden + widest.min(between / DRIFT) + beyond / DRIFT + Time(1);

    // An edge without a partner must lie outside the other capture.
    let margin = error + slack;
    let seen_by = |other: &Edges, edge: Option<&Edge>, shift: Time| {
        edge.is_some_and(|edge| {
            edge.earliest + shift > other.begins + margin && edge.latest + shift < other.ends - margin
        })
    };
    let before = |edges: &'_ Edges, first: usize| first.checked_sub(1).map(|index| edges.edges[index]);
    let is_before_runt = |edge: &&Edge| own.first_runt.is_none_or(|runt| edge.latest - offset < runt - margin);
    let unmatched = seen_by(own, before(reference, their_first).as_ref(), -offset)
        || seen_by(own, theirs.get(pairs).filter(is_before_runt), -offset)
        || seen_by(reference, before(own, our_first).as_ref(), offset)
        || seen_by(reference, ours.get(pairs), offset);
    (!unmatched).then_some(Fit { offset, error, pairs })
}
