//! Searching RAM for an RTT control block, where no symbol gives its address.
//!
//! Reading all of RAM takes seconds: 256 KiB need 3 s at 1 MHz. So it is read in pieces, and other work goes on
//! between them.

use std::ops::Range;

use probe_rs::rtt::Rtt;
use probe_rs::{Core, MemoryInterface};

/// Reading this many bytes takes 8 ms at 400 kHz.
const PIECE: u64 = 256;
/// How many pieces the first round of [`Search::next_piece`] covers. Each later round covers four times as many.
const FIRST_ROUND: usize = 16;

pub(super) struct Search {
    /// Linkers put variables at one end of a RAM region, so the pieces nearest to an end come first.
    pieces: Vec<Range<u64>>,
    next: usize,
    round_length: usize,
}

impl Search {
    pub fn new(core: &Core) -> Search {
        let regions = core.memory_regions().filter_map(|region| region.as_ram_region()).filter(|ram| !ram.is_alias);
        let mut pieces: Vec<(u64, Range<u64>)> = Vec::new();
        for Range { start: first, end: last } in regions.map(|ram| ram.range.clone()) {
            for start in (first..last).step_by(PIECE as usize) {
                // Pieces overlap, since the block's ID may lie across two.
                let end = last.min(start + PIECE + Rtt::RTT_ID.len() as u64);
                pieces.push(((start - first).min(last - end), start..end));
            }
        }
        pieces.sort_by_key(|(distance_from_an_end, _)| *distance_from_an_end);
        Search { pieces: pieces.into_iter().map(|(_, piece)| piece).collect(), next: 0, round_length: FIRST_ROUND }
    }

    /// The next piece of an endless search. Running firmware may set the block up at any time, so the search goes
    /// back to the likeliest pieces after each round.
    pub fn next_piece(&mut self) -> Option<Range<u64>> {
        if self.next >= self.round_length.min(self.pieces.len()) {
            self.next = 0;
            self.round_length = self.round_length.saturating_mul(4);
        }
        self.next_piece_of_sweep()
    }

    /// The next piece of a search that reads all RAM once. `None` at its end.
    pub fn next_piece_of_sweep(&mut self) -> Option<Range<u64>> {
        let piece = self.pieces.get(self.next)?.clone();
        self.next += 1;
        Some(piece)
    }
}

/// The address of each control block in this piece. RAM that is switched off cannot be read, and holds none.
pub(super) fn blocks_in(core: &mut Core, piece: Range<u64>) -> Vec<u64> {
    let mut bytes = vec![0; (piece.end - piece.start) as usize];
    if core.read(piece.start, &mut bytes).is_err() {
        return Vec::new();
    }
    let places = piece.zip(bytes.windows(Rtt::RTT_ID.len()));
    places.filter(|(_, id)| *id == Rtt::RTT_ID).map(|(address, _)| address).collect()
}
