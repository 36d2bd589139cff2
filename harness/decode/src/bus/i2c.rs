//! I2C framing, after UM10204 section 3.1.

use guardband_trace::{Change, Time};
use nom::branch::alt;
use nom::bytes::streaming::take_while_m_n;
use nom::combinator::peek;
use nom::number::streaming::u8 as symbol;
use nom::sequence::preceded;
use nom::{IResult, Parser};

use super::i2c_timing::{Slot, Walker};
use super::symbols::{Symbols, clocks};
use super::{Audit, Byte, CRISP, Cut, Event, Lines, Listener, Oddity, Protocol, Segment};
use crate::Role;

/// A clock is the symbol 0 or 1, by the level of SDA.
const START: u8 = b'S';
const STOP: u8 = b'P';

/// Supplies that come and go can fake a START and a clock or two, but not this many.
const REAL_CLOCKS: usize = 4;
/// Both lines high for this long mean a free bus, as on SMBus.
const FREE: Time = Time::us(50);
/// A transfer that rests this long with both lines high has been abandoned.
const ABANDONED: Time = Time::ms(1);

/// UM10204 clears a bus with nine clocks, and drivers send up to a few times as many.
const MOST_CLEARING_CLOCKS: u64 = 40;

/// Clocks that lie outside any transfer.
#[derive(Clone, Copy, Debug)]
struct StrayClocks {
    at: Time,
    count: u64,
    last_bit: u8,
    /// How often SDA has another level than at the clock before.
    bit_changes: u64,
}

impl StrayClocks {
    fn add(&mut self, bit: u8) {
        self.count += 1;
        self.bit_changes += u64::from(bit != self.last_bit);
        self.last_bit = bit;
    }

    /// In a bus clear SDA moves twice at most: when the target lets go, and for the STOP. No address looks like that.
    fn is_bus_clear(self) -> bool {
        (2..=MOST_CLEARING_CLOCKS).contains(&self.count) && self.bit_changes <= 2
    }
}

#[derive(Clone, Copy, Debug)]
enum Frame {
    Byte(u8, bool),
    /// Clocks that make no byte, then a START or STOP.
    Condition {
        clocks: usize,
        stop: bool,
    },
}

fn is_clock(symbol: u8) -> bool {
    symbol <= 1
}

#[inline]
fn byte(input: &[u8]) -> IResult<&[u8], Frame> {
    let value = |bits: &[u8]| Frame::Byte(bits[..8].iter().fold(0, |byte, bit| byte << 1 | bit), bits[8] == 0);
    clocks(9, is_clock).map(value).parse(input)
}

fn condition(input: &[u8]) -> IResult<&[u8], Frame> {
    let frame = |(bits, end): (&[u8], u8)| Frame::Condition { clocks: bits.len(), stop: end == STOP };
    (take_while_m_n(0, 8, is_clock), symbol).map(frame).parse(input)
}

#[inline]
fn frame(input: &[u8]) -> IResult<&[u8], Frame> {
    alt((byte, condition)).parse(input)
}

/// A START, with a look at what follows it.
fn opening(input: &[u8]) -> IResult<&[u8], Frame> {
    preceded(symbol, peek(frame)).parse(input)
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    /// The capture may have begun inside a transfer.
    Unknown,
    Free,
    /// After a START, with its address still to come.
    Address,
    Data {
        read: bool,
    },
}

pub(super) struct I2c {
    scl: u64,
    sda: u64,
    period: Time,
    symbols: Symbols,
    state: State,
    walker: Walker,
    /// Those that are not yet reported.
    stray: Option<StrayClocks>,
    /// The open transfer may have lost or gained a clock.
    doubtful: bool,
    abandoned: bool,
}

impl I2c {
    pub fn new(lines: &Lines, period: Time) -> I2c {
        let (scl, sda) = (lines.mask(Role::Scl), lines.mask(Role::Sda));
        let walker = Walker::new(scl, sda, period);
        let symbols = Symbols::default();
        I2c { scl, sda, period, symbols, state: State::Unknown, walker, stray: None, doubtful: false, abandoned: false }
    }

    fn is_open(&self) -> bool {
        matches!(self.state, State::Address | State::Data { .. })
    }

    fn lex(&mut self, segment: &Segment<'_>) {
        let (scl, sda, both) = (self.scl, self.sda, self.scl | self.sda);
        let (open, mut stopped, mut opened_at) = (self.is_open(), self.state == State::Free, None);
        let mut previous = segment.before;
        self.symbols.clear_for(segment.changes.len());
        for (index, change) in segment.changes.iter().enumerate() {
            let (was, now) = (previous.levels, change.levels);
            self.symbols.push_if(!was & now & scl != 0, u8::from(now & sda != 0), index);
            if (was & now & scl != 0) & ((was ^ now) & sda != 0) {
                stopped = now & sda != 0;
                self.symbols.push_if(true, if stopped { STOP } else { START }, index);
                opened_at = Some(self.symbols.text().len());
            } else if (was & both == both) & (now & both == 0) {
                // On a free bus, both lines falling in one sample is a START with too short a hold to resolve.
                let clocks = self.symbols.text().len() - opened_at.unwrap_or(0);
                let unopened = stopped || if opened_at.is_some() { clocks < 2 } else { !open };
                if (stopped && clocks == 0) || (unopened && change.at - previous.at >= FREE) {
                    self.symbols.push_if(true, START, index);
                    (stopped, opened_at) = (false, Some(self.symbols.text().len()));
                }
            }
            previous = *change;
        }
    }

    fn report_stray(&mut self, listener: &mut impl Listener) {
        let Some(stray) = self.stray.take() else { return };
        let clocks = stray.count;
        // SCL rising with its supply makes one clock.
        let oddity = if self.state == State::Unknown && clocks > 1 {
            Oddity::Cut { clocks }
        } else if stray.is_bus_clear() {
            Oddity::BusClear { clocks }
        } else {
            Oddity::Stray { clocks }
        };
        listener.event(Event::Oddity(stray.at, oddity));
    }

    fn report_fault(&mut self, segment: &Segment<'_>, at: Time, fault: Oddity, listener: &mut impl Listener) {
        let unsure = self.doubtful || segment.is_coarse(self.scl, self.period);
        listener.event(Event::Oddity(at, if unsure { Oddity::Unreadable } else { fault }));
    }

    /// Reports a transfer that rests from the change at `index` until `until`, one clock after a byte.
    fn check_abandoned(&mut self, segment: &Segment<'_>, index: usize, until: Time, listener: &mut impl Listener) {
        let (Change { at, levels }, both) = (segment.changes[index], self.scl | self.sda);
        let rests = levels & both == both && until - at >= ABANDONED.max(self.walker.usual_low() * 200);
        if rests && !std::mem::replace(&mut self.abandoned, true) {
            // A STOP whose two edges share a sample looks the same.
            let blurred = segment.levels_before(index) & self.sda == 0;
            listener.event(Event::Oddity(at, if blurred { Oddity::Unreadable } else { Oddity::NoStop }));
        }
    }

    fn byte(&mut self, segment: &Segment<'_>, rises: [u32; 9], value: u8, ack: bool, listener: &mut impl Listener) {
        let (is_address, read) = match self.state {
            State::Data { read } => (false, read),
            _ => (true, value & 1 == 1),
        };
        self.walker.byte(segment, rises, if read && !is_address { Slot::Read } else { Slot::Write }, listener);
        self.state = State::Data { read };
        listener.event(Event::Byte(Byte {
            from: segment.changes[rises[0] as usize].at,
            to: segment.changes[rises[8] as usize].at,
            value: value >> u8::from(is_address),
            is_address,
            read,
            ack: Some(ack),
            doubtful: self.doubtful,
            ..Byte::default()
        }));
    }

    /// Whether the transfer that `input` begins or continues ends inside a byte.
    fn ends_badly(mut input: &[u8]) -> bool {
        loop {
            match frame(input) {
                Ok((rest, Frame::Byte(..))) => input = rest,
                Ok((_, Frame::Condition { clocks, .. })) => return clocks != 1,
                Err(_) => return false,
            }
        }
    }

    /// Decodes one step, and returns what is left. `None` where more symbols are needed.
    fn step<'a>(
        &mut self,
        segment: &Segment<'_>,
        symbols: &Symbols,
        input: &'a [u8],
        listener: &mut impl Listener,
    ) -> Option<&'a [u8]> {
        let at = |offset: usize| segment.changes[symbols.origin(input, offset)].at;
        let open = self.is_open();
        let (rest, next) = match *input.first()? {
            clock if !open && is_clock(clock) => {
                self.stray
                    .get_or_insert(StrayClocks { at: at(0), count: 0, last_bit: clock, bit_changes: 0 })
                    .add(clock);
                return Some(&input[1..]);
            }
            _ => frame(input).ok()?,
        };
        let (clocks, stop) = match next {
            Frame::Byte(value, ack) => {
                self.byte(segment, symbols.origins(input), value, ack, listener);
                return Some(rest);
            }
            Frame::Condition { clocks, stop } => (clocks, stop),
        };
        let opens = !stop
            && match opening(&input[clocks..]) {
                Ok((_, Frame::Byte(..))) => true,
                Ok((_, Frame::Condition { clocks: more, .. })) => {
                    more >= REAL_CLOCKS
                        || (more > 1
                            && self.walker.usual_low() > Time::ZERO
                            && at(clocks + 1 + more) - at(clocks) < CRISP)
                }
                Err(_) if matches!(segment.cut, Cut::End(_)) => false,
                Err(_) => return None,
            };
        let index = symbols.origin(input, clocks);
        if open && clocks != 1 {
            // The last clock before a condition belongs to the condition.
            let clocks = if clocks == 0 { 8 } else { clocks as u8 - 1 };
            self.report_fault(segment, at(0), Oddity::PartialByte { clocks }, listener);
        } else if open && !stop {
            self.check_abandoned(segment, symbols.origin(input, 0), at(1), listener);
        }
        self.report_stray(listener);
        if open {
            self.walker.walk(segment, index, Slot::Condition, listener);
        }
        self.walker.condition(segment, index, open, opens, listener);
        match (open, opens) {
            (true, true) => listener.event(Event::Restart(at(clocks))),
            (false, true) => listener.event(Event::Start(at(clocks))),
            (true, false) if stop => listener.event(Event::Stop(at(clocks))),
            _ => {}
        }
        self.state = if opens { State::Address } else { State::Free };
        self.abandoned = false;
        let blurred = segment.changes[index].levels & self.scl == 0;
        self.doubtful = opens
            && (segment.unsure || (Self::ends_badly(rest) && (blurred || segment.is_coarse(self.scl, self.period))));
        Some(rest)
    }
}

impl Protocol for I2c {
    fn closing(&self) -> (u64, u64) {
        (self.sda, self.scl)
    }

    fn clocks(&self) -> u64 {
        self.scl
    }

    fn framing_lines(&self, before: u64, during: u64, after: u64) -> u64 {
        self.scl | if during & (before | after) & self.scl != 0 { self.sda } else { 0 }
    }

    fn audit(&mut self, segment: &Segment<'_>) -> Audit {
        self.lex(segment);
        let mut audit = Audit::default();
        let (mut open, mut continued) = (self.is_open(), matches!(self.state, State::Data { .. }));
        for part in self.symbols.text().split_inclusive(|symbol| !is_clock(*symbol)) {
            let closed = part.last().is_some_and(|symbol| !is_clock(*symbol));
            let clocks = part.len() - usize::from(closed);
            let whole = clocks % 9 == 1 && (continued || clocks > 9);
            audit.faults += match (open, closed) {
                (true, true) => usize::from(!whole),
                (true, false) => usize::from(matches!(segment.cut, Cut::Silence(_)) && clocks % 9 > 1),
                (false, _) => usize::from(clocks > 0 && (self.state != State::Unknown || clocks < REAL_CLOCKS)),
            };
            (open, continued) = (part.last() == Some(&START), false);
        }
        let last_condition = self.symbols.text().iter().rposition(|symbol| !is_clock(*symbol));
        audit.open_from = last_condition.map_or(0, |offset| self.symbols.origin(self.symbols.text(), offset));
        audit
    }

    fn decode(&mut self, segment: &Segment<'_>, listener: &mut impl Listener) -> usize {
        self.lex(segment);
        let symbols = std::mem::take(&mut self.symbols);
        self.doubtful |= segment.unsure;
        self.walker.begin();
        let mut input = symbols.text();
        while let Some(rest) = self.step(segment, &symbols, input, listener) {
            input = rest;
        }
        if let (State::Data { .. }, [1]) = (self.state, input) {
            let index = symbols.origin(input, 0);
            let quiet_until = if let Cut::Silence(until) | Cut::End(until) = segment.cut { until } else { Time::ZERO };
            self.check_abandoned(
                segment,
                index,
                segment.changes.get(index + 1).map_or(quiet_until, |next| next.at),
                listener,
            );
        }
        if matches!(segment.cut, Cut::End(_)) {
            if self.is_open() && input.len() > 1 {
                let at = segment.changes[symbols.origin(input, 0)].at;
                listener.event(Event::Oddity(at, Oddity::Cut { clocks: input.len() as u64 }));
            }
            self.report_stray(listener);
        }
        let used = match input {
            _ if self.is_open() => self.walker.position(),
            [] => segment.changes.len(),
            _ => symbols.origin(input, 0),
        };
        self.symbols = symbols;
        used
    }
}
