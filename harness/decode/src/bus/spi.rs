//! 4-wire SPI framing in modes 0 and 3: bits on rising clock edges, and D/C# on a byte's eighth.

use guardband_trace::{Change, Time};
use nom::branch::alt;
use nom::bytes::streaming::take_while_m_n;
use nom::number::streaming::u8 as symbol;
use nom::{IResult, Parser};

use super::spi_timing::{Pins, Walker};
use super::symbols::{Symbols, clocks};
use super::{Audit, Byte, CRISP, Cut, Event, Lines, Listener, Oddity, Protocol, Segment};
use crate::Role;

/// A clock is a symbol below 4, with SDIN in bit 0 and D/C# in bit 1.
const SELECT: u8 = b'S';
const DESELECT: u8 = b'E';
/// RES# rises, with the shift register cleared.
const RESET: u8 = b'R';

/// Supplies that come and go can fake a clock or two under a low CS#, but not this many.
const REAL_CLOCKS: usize = 3;
/// How many changes are lexed together.
const STRIDE: usize = 128;

#[derive(Clone, Copy, Debug)]
enum Frame {
    Byte {
        value: u8,
        dc: bool,
        dc_moved: bool,
    },
    /// Clocks that make no byte, then a symbol that is no clock.
    Boundary {
        clocks: usize,
        symbol: u8,
    },
}

fn is_clock(symbol: u8) -> bool {
    symbol < 4
}

#[inline]
fn frame(input: &[u8]) -> IResult<&[u8], Frame> {
    let byte = |bits: &[u8]| Frame::Byte {
        value: bits.iter().fold(0, |byte, bit| byte << 1 | bit & 1),
        dc: bits[7] > 1,
        dc_moved: bits[0] ^ bits[7] > 1,
    };
    let boundary = |(bits, symbol): (&[u8], u8)| Frame::Boundary { clocks: bits.len(), symbol };
    alt((clocks(8, is_clock).map(byte), (take_while_m_n(0, 7, is_clock), symbol).map(boundary))).parse(input)
}

fn leading_clocks(input: &[u8]) -> usize {
    input.iter().take_while(|symbol| is_clock(**symbol)).count()
}

pub(super) struct Spi {
    pins: Pins,
    /// RES#, until CS# is seen to fall. From then on CS# says where bytes begin.
    res: u64,
    period: Time,
    symbols: Symbols,
    walker: Walker,
    /// It is known where bytes begin.
    aligned: bool,
    /// A byte has arrived since CS# fell.
    has_byte: bool,
    /// The last symbol that was no clock is the fall of CS#.
    selected: bool,
    has_traffic: bool,
    doubtful: bool,
}

impl Spi {
    pub fn new(lines: &Lines, period: Time) -> Spi {
        let [sclk, sdin, cs, dc, res] =
            [Role::Sclk, Role::Sdin, Role::Cs, Role::Dc, Role::Res].map(|role| lines.mask(role));
        let pins = Pins { sclk, sdin, cs, dc };
        let (symbols, walker) = (Symbols::default(), Walker::new(pins));
        Spi {
            pins,
            res,
            period,
            symbols,
            walker,
            aligned: false,
            has_byte: false,
            selected: false,
            has_traffic: false,
            doubtful: false,
        }
    }

    fn lex(&mut self, segment: &Segment<'_>) {
        let Pins { sclk, sdin, cs, dc } = self.pins;
        let (mut was, mut boundary, mut res) = (segment.before.levels, 0, self.res);
        self.symbols.clear_for(segment.changes.len());
        for (first, stride) in (0..).step_by(STRIDE).zip(segment.changes.chunks(STRIDE)) {
            // Inside a transfer only the clock's rising edges matter, and a shorter loop finds those.
            let (mut rises, mut count, mut before, mut moved) = ([0u8; STRIDE], 0, was, 0);
            for (offset, change) in stride.iter().enumerate() {
                rises[count % STRIDE] = offset as u8;
                count += usize::from(!before & change.levels & sclk != 0);
                (moved, before) = (moved | change.levels ^ was, change.levels);
            }
            if (moved | was) & cs | moved & res == 0 {
                let clock = |levels: u64| u8::from(levels & sdin != 0) | u8::from(levels & dc != 0) << 1;
                self.symbols.push_all(first, &rises[..count], |offset| clock(stride[offset].levels));
            } else {
                self.lex_each(first, stride, was, (&mut boundary, &mut res));
            }
            was = before;
        }
    }

    /// `changes` begin at index `first`. `boundary` is the number of symbols up to the last that is no clock,
    /// and `res` the mask of RES# for as long as it can frame a byte.
    fn lex_each(&mut self, first: usize, changes: &[Change], mut was: u64, (boundary, res): (&mut usize, &mut u64)) {
        let Pins { sclk, sdin, cs, dc } = self.pins;
        for (index, change) in (first..).zip(changes) {
            let now = change.levels;
            let (rises, clock) = (!was & now & sclk != 0, u8::from(now & sdin != 0) | u8::from(now & dc != 0) << 1);
            if (was ^ now) & cs | !was & now & *res == 0 {
                self.symbols.push_if(rises & (now & cs == 0), clock, index);
            } else {
                // A clock edge in the sample where CS# rises counts if it completes a byte.
                let completes = was & cs == 0 && (self.symbols.text().len() - *boundary) % 8 == 7;
                self.symbols.push_if(rises && completes, clock, index);
                let symbol = if (was ^ now) & cs == 0 {
                    RESET
                } else if now & cs == 0 {
                    SELECT
                } else {
                    DESELECT
                };
                self.symbols.push_if(true, symbol, index);
                *boundary = self.symbols.text().len();
                *res = if symbol == SELECT { 0 } else { *res };
                self.symbols.push_if(rises && symbol == SELECT, clock, index);
            }
            was = now;
        }
    }

    /// How many of the first clocks end a byte that began before the capture did, if anything shows it.
    fn find_alignment(segment: &Segment<'_>, symbols: &Symbols) -> Option<usize> {
        let text = symbols.text();
        let clocks = leading_clocks(text);
        if clocks < text.len() || matches!(segment.cut, Cut::Silence(_)) {
            return Some(clocks % 8);
        }
        // Hosts pause, and change D/C#, between bytes.
        let at = |clock: usize| segment.changes[symbols.origin(text, clock)].at;
        let cycles = clocks.saturating_sub(1) / 8 * 8;
        let pause = |phase: usize| (1..=cycles).filter(|n| n % 8 == phase).map(|n| (at(n) - at(n - 1)).0).sum::<i64>();
        let mut pauses: Vec<(i64, usize)> = (0..8).map(|phase| (pause(phase), phase)).collect();
        pauses.sort_unstable();
        let by_pause = (pauses[7].0 > pauses[6].0 + pauses[6].0 / 3).then_some(pauses[7].1);
        let by_dc = (1..clocks).find(|n| (text[*n] ^ text[n - 1]) & 2 != 0).map(|n| n % 8);
        let idle_first = clocks > 1 && at(0) > (at(1) - at(0)) * 4;
        by_pause.or(by_dc).or(idle_first.then_some(0))
    }

    /// Whether the clock runs from the very start of the capture.
    fn begins_busy(segment: &Segment<'_>, symbols: &Symbols) -> bool {
        let at = |clock: usize| segment.changes[symbols.origin(symbols.text(), clock)].at;
        leading_clocks(symbols.text()) > 1 && at(0) <= (at(1) - at(0)) * 4
    }

    /// Skips the rest of a byte that the start of the capture cuts.
    fn align<'a>(&mut self, segment: &Segment<'_>, symbols: &'a Symbols, listener: &mut impl Listener) -> &'a [u8] {
        let text = symbols.text();
        if self.aligned || text.is_empty() {
            return text;
        }
        let (found, at) = (Self::find_alignment(segment, symbols), segment.changes[symbols.origin(text, 0)].at);
        let skipped = found.unwrap_or(0);
        self.aligned = leading_clocks(text) >= REAL_CLOCKS || leading_clocks(text) < text.len();
        if found.is_none() && self.aligned {
            self.doubtful = true;
            listener.event(Event::Oddity(at, Oddity::Unaligned));
        } else if skipped > 0 || Self::begins_busy(segment, symbols) {
            self.walker.skip(skipped.checked_sub(1).map_or(0, |last| symbols.origin(text, last) + 1));
            listener.event(Event::Oddity(at, Oddity::Cut { clocks: skipped as u64 }));
        }
        &text[skipped..]
    }

    /// Whether clocks may have been lost or gained in the transfer that `input` begins.
    fn is_doubtful(&self, segment: &Segment<'_>, input: &[u8], blurred: bool) -> bool {
        let clocks = leading_clocks(input);
        let ends_badly = clocks < input.len() && !clocks.is_multiple_of(8);
        segment.unsure || (ends_badly && (blurred || segment.is_coarse(self.pins.sclk, self.period)))
    }
}

impl Protocol for Spi {
    fn closing(&self) -> (u64, u64) {
        (self.pins.cs, 0)
    }

    fn clocks(&self) -> u64 {
        self.pins.sclk
    }

    fn framing_lines(&self, before: u64, during: u64, after: u64) -> u64 {
        self.res | self.pins.cs | if before & during & after & self.pins.cs == 0 { self.pins.sclk } else { 0 }
    }

    fn audit(&mut self, segment: &Segment<'_>) -> Audit {
        self.lex(segment);
        let text = self.symbols.text();
        let mut faults = 0;
        let mut just_selected = false;
        for (number, part) in text.split_inclusive(|symbol| !is_clock(*symbol)).enumerate() {
            let clocks = leading_clocks(part);
            let ends = clocks < part.len() || matches!(segment.cut, Cut::Silence(_));
            let counts = self.aligned || number > 0 || clocks < REAL_CLOCKS;
            faults += usize::from(ends && counts && !clocks.is_multiple_of(8));
            faults += usize::from(just_selected && part == [DESELECT]);
            just_selected = part.last() == Some(&SELECT);
        }
        let open_from = text.iter().rposition(|symbol| !is_clock(*symbol)).map_or(0, |n| self.symbols.origin(text, n));
        Audit { faults, open_from }
    }

    fn decode(&mut self, segment: &Segment<'_>, listener: &mut impl Listener) -> usize {
        self.lex(segment);
        let symbols = std::mem::take(&mut self.symbols);
        self.doubtful |= segment.unsure;
        self.walker.begin();
        let mut input = self.align(segment, &symbols, listener);
        let at = |input: &[u8], offset: usize| segment.changes[symbols.origin(input, offset)].at;
        while let Ok((rest, next)) = frame(input) {
            match next {
                Frame::Byte { value, dc, dc_moved } => {
                    self.walker.byte(segment, symbols.origins(input), listener);
                    let follows_select = self.selected && !self.has_byte;
                    (self.has_byte, self.has_traffic) = (true, true);
                    let (from, to, dc) = (at(input, 0), at(input, 7), (self.pins.dc != 0).then_some(dc));
                    listener.event(Event::Byte(Byte {
                        from,
                        to,
                        value,
                        dc,
                        dc_moved,
                        follows_select,
                        doubtful: self.doubtful,
                        ..Byte::default()
                    }));
                }
                Frame::Boundary { clocks, symbol } => {
                    let index = symbols.origin(input, clocks);
                    self.res = if symbol == SELECT { 0 } else { self.res };
                    self.selected = symbol == SELECT;
                    let is_crisp = self.has_traffic && clocks > 1 && at(input, clocks) - at(input, 0) < CRISP;
                    let real = symbol == DESELECT && (self.has_byte || clocks >= REAL_CLOCKS || is_crisp);
                    if clocks > 0 {
                        let oddity = match () {
                            () if !real => Oddity::Stray { clocks: clocks as u64 },
                            () if self.doubtful || segment.is_coarse(self.pins.sclk, self.period) => Oddity::Unreadable,
                            () => Oddity::PartialByte { clocks: clocks as u8 },
                        };
                        listener.event(Event::Oddity(at(input, 0), oddity));
                    }
                    if clocks > 0 && !real {
                        self.walker.skip(index + 1);
                    } else if real {
                        self.walker.walk(segment, index + 1, listener);
                    }
                    let blurred = !rest.is_empty() && symbols.origin(rest, 0) == index;
                    (self.has_byte, self.doubtful) = (false, self.is_doubtful(segment, rest, blurred));
                }
            }
            input = rest;
        }
        let clocks = input.len() as u64;
        let noise = !self.has_byte && input.len() < REAL_CLOCKS;
        match segment.cut {
            _ if input.is_empty() => self.walker.walk(segment, segment.changes.len(), listener),
            Cut::Silence(_) | Cut::End(_) if noise => {
                listener.event(Event::Oddity(at(input, 0), Oddity::Stray { clocks }));
                self.walker.skip(segment.changes.len());
            }
            Cut::End(_) => listener.event(Event::Oddity(at(input, 0), Oddity::Cut { clocks })),
            // A boundary that was decoded must not be read again with the clocks that wait behind it.
            _ => self.walker.walk(segment, symbols.origin(input, 0), listener),
        }
        self.symbols = symbols;
        self.walker.position()
    }
}
