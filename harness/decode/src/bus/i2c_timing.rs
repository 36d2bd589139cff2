//! Pairs the edges of an I2C transfer into the intervals of UM10204 figure 38, and says who drove each.

use std::hint::{black_box, select_unpredictable};

use guardband_trace::Time;

use super::batch::{Backoff, LONGEST_BYTE, Lengths, each};
use super::{Driver, Edge, Listener, Segment, Timing};
use crate::Role;

/// What the clocks being walked carry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Slot {
    /// A byte from the host, and the target's acknowledge.
    Write,
    Read,
    /// The clock that leads to a repeated START or a STOP.
    Condition,
}

pub(super) struct Walker {
    scl: u64,
    sda: u64,
    period: Time,
    /// The next change of the segment to look at.
    position: usize,
    start: Option<Edge>,
    stop: Option<Edge>,
    fall: Option<Edge>,
    rise: Option<Edge>,
    /// Who drove the bit of the last rising edge.
    driver: Driver,
    /// The length of a low period that is not stretched: the least of those of the transfer's bytes so far.
    usual_low: Option<Time>,
    first_bit: bool,
    backoff: Backoff,
}

#[inline]
fn is_stretched(low: Time, usual: Time, period: Time) -> bool {
    low > usual + usual / 4 + period * 2
}

/// The usual low period of a byte. A few short ones must not make all the others count as stretched.
#[inline]
fn usual_low_of(mut lows: [Time; 9], period: Time) -> Time {
    let shortest = lows.into_iter().fold(Time::NEVER, Time::min);
    let stretched = lows.iter().filter(|low| is_stretched(**low, shortest, period)).count();
    if stretched <= lows.len() / 2 {
        return shortest;
    }
    lows.sort_unstable();
    lows[lows.len() / 2]
}

impl Walker {
    pub fn new(scl: u64, sda: u64, period: Time) -> Walker {
        let (start, stop, fall, rise) = (None, None, None, None);
        Walker {
            scl,
            sda,
            period,
            position: 0,
            start,
            stop,
            fall,
            rise,
            driver: Driver::Host,
            usual_low: None,
            first_bit: true,
            backoff: Backoff::default(),
        }
    }

    pub fn begin(&mut self) {
        self.position = 0;
    }

    pub fn position(&self) -> usize {
        self.position
    }

    pub fn usual_low(&self) -> Time {
        self.usual_low.unwrap_or_default()
    }

    /// Times a byte and its acknowledge, whose rising clock edges are these changes.
    #[inline]
    pub fn byte(&mut self, segment: &Segment<'_>, rises: [u32; 9], slot: Slot, listener: &mut impl Listener) {
        if !segment.is_plain || self.first_bit || !self.backoff.is_due() || !self.offer(segment, rises, slot, listener)
        {
            let usual = usual_low_of(self.low_periods(segment, rises), self.period);
            self.usual_low = Some(self.usual_low.filter(|_| !self.first_bit).map_or(usual, |known| known.min(usual)));
            self.walk(segment, rises[8] as usize + 1, slot, listener);
        }
    }

    /// The low periods that end at these rising clock edges.
    fn low_periods(&self, segment: &Segment<'_>, rises: [u32; 9]) -> [Time; 9] {
        rises.map(|rise| {
            let rise = rise as usize;
            let fall = (self.position..rise).rev().find(|index| segment.levels_before(*index) & self.scl != 0);
            // SCL fell before the walk's position only where it shares a sample with the START.
            let fell = fall.map(|index| segment.changes[index].at).or(self.fall.map(|edge| edge.at));
            segment.changes[rise].at - fell.unwrap_or(segment.before.at)
        })
    }

    /// Does what `walk` would, for a byte that follows another.
    #[inline]
    fn offer(&mut self, segment: &Segment<'_>, rises: [u32; 9], slot: Slot, listener: &mut impl Listener) -> bool {
        let mut rise = self.position.checked_sub(1).map_or(segment.before, |index| segment.changes[index]);
        let (Some(last_fall), Some(last_rise), Some(usual)) = (self.fall, self.rise, self.usual_low) else {
            return false;
        };
        if last_rise.at != rise.at {
            return false;
        }
        let (mut fell, mut next) = (last_fall.at, self.position);
        let (mut falls, mut ups) = ([fell.0 as i32; 10], [rise.at.0 as i32; 10]);
        let [mut firsts, mut lasts] = [[0; 9]; 2];
        let [mut moved, mut was_low] = [[0; 9]; 2];
        let mut lows = [Time::ZERO; 9];
        // Unrolled for its known length, the loop would run out of registers.
        for (bit, index) in black_box(&rises[..]).iter().map(|&index| index as usize).enumerate() {
            // SCL falls first, or there would be a START or STOP here. Every change after that is one of SDA.
            let changes @ [fall, after_fall, ..] = &segment.changes[next..=index] else { return false };
            let [.., before_rise, this] = changes else { return false };
            let with_fall = (rise.levels ^ fall.levels) & self.sda != 0;
            let with_rise = (before_rise.levels ^ this.levels) & self.sda != 0;
            firsts[bit] = select_unpredictable(with_fall, fall.at, after_fall.at).0 as i32;
            lasts[bit] = select_unpredictable(with_rise, this.at, before_rise.at).0 as i32;
            moved[bit] = u32::from(with_fall | with_rise | (changes.len() > 2));
            was_low[bit] = u32::from(rise.levels & self.sda == 0);
            lows[bit] = this.at - fall.at;
            (falls[bit + 1], ups[bit + 1]) = (fall.at.0 as i32, this.at.0 as i32);
            (fell, rise, next) = (fall.at, *this, index + 1);
        }
        let usual = usual.min(usual_low_of(lows, self.period));
        let prompt: [u32; 9] = each(|bit| u32::from(!is_stretched(lows[bit], usual, self.period)));
        // Whether the target drives each bit, from the one before the byte.
        let mut target = [u32::from(slot == Slot::Read); 10];
        (target[0], target[9]) = (u32::from(self.driver == Driver::Target), u32::from(slot == Slot::Write));
        // The line rises when the last bit's driver lets go, and falls when the next bit's pulls.
        let first_out: [u32; 9] = each(|bit| was_low[bit] & target[bit] | !was_low[bit] & target[bit + 1]);
        let again: [u32; 9] = each(|bit| moved[bit] & u32::from(firsts[bit] != lasts[bit]));
        let lists = [
            Lengths::between(Timing::Cycle, &falls, &falls[1..], [1; 9]),
            Lengths::between(Timing::High, &ups, &falls[1..], [1; 9]),
            Lengths::between(Timing::Low, &falls[1..], &ups[1..], [1; 9]),
            Lengths::between(Timing::DataHold, &falls[1..], &firsts, each(|bit| moved[bit] & !first_out[bit])),
            Lengths::between(Timing::DataHoldOut, &falls[1..], &firsts, each(|bit| moved[bit] & first_out[bit])),
            Lengths::between(Timing::DataValid, &falls[1..], &lasts, each(|bit| moved[bit] & prompt[bit])),
            Lengths::between(Timing::DataSetup, &lasts, &ups[1..], moved),
            Lengths::between(Timing::DataHold, &falls[1..], &lasts, each(|bit| again[bit] & !target[bit + 1])),
            Lengths::between(Timing::DataHoldOut, &falls[1..], &lasts, each(|bit| again[bit] & target[bit + 1])),
        ];
        let lists = if again == [0; 9] { &lists[..7] } else { &lists };
        if !self.backoff.note(rise.at - last_fall.at < LONGEST_BYTE && listener.lengths(lists)) {
            return false;
        }
        let clock = |at: Time, rising: bool| Some(Edge { at, role: Role::Scl, rising, sure: !segment.unsure });
        (self.fall, self.rise, self.position) = (clock(fell, false), clock(rise.at, true), next);
        (self.driver, self.usual_low) = (if slot == Slot::Write { Driver::Target } else { Driver::Host }, Some(usual));
        true
    }

    /// Times the changes before `until`, which make up one slot.
    pub fn walk(&mut self, segment: &Segment<'_>, until: usize, slot: Slot, listener: &mut impl Listener) {
        let mut was = segment.levels_before(self.position);
        let (mut bit, sure) = (0, !segment.unsure);
        // The first and last change of SDA in the present low period.
        let mut data: Option<(Edge, Edge)> = None;
        for index in self.position..until {
            let (at, now) = (segment.changes[index].at, segment.changes[index].levels);
            if was & !now & self.scl != 0 {
                self.clock_falls(Edge { at, role: Role::Scl, rising: false, sure }, was & self.sda != 0, listener);
            }
            let driver = if slot != Slot::Condition && (bit == 8) == (slot == Slot::Write) {
                Driver::Target
            } else {
                Driver::Host
            };
            if (was ^ now) & self.sda != 0 {
                // While SCL is low SDA may do as it likes, so a one-sample pulse is no glitch; but it may be a spike.
                let spike = segment.pulse_around(index) & self.sda != 0;
                let edge = Edge { at, role: Role::Sda, rising: now & self.sda != 0, sure: sure && !spike };
                data = Some((data.map_or(edge, |(first, _)| first), edge));
            }
            if !was & now & self.scl != 0 {
                self.clock_rises(Edge { at, role: Role::Scl, rising: true, sure }, data.take(), driver, listener);
                bit += 1;
            }
            was = now;
        }
        self.position = until;
    }

    #[inline]
    fn clock_falls(&mut self, edge: Edge, sda_high: bool, listener: &mut impl Listener) {
        let high_since = self.rise.take();
        if let Some(rise) = high_since {
            listener.interval(Timing::High, rise, edge);
            listener.level(Role::Scl, true, Driver::Host, rise.at, edge.at);
            listener.level(Role::Sda, sda_high, self.driver, rise.at, edge.at);
        } else if let Some(start) = self.start.take() {
            listener.interval(Timing::StartHold, start, edge);
        }
        if let Some(previous) = self.fall.replace(edge) {
            listener.interval(Timing::Cycle, previous, edge);
        }
    }

    #[inline]
    fn clock_rises(&mut self, edge: Edge, data: Option<(Edge, Edge)>, driver: Driver, listener: &mut impl Listener) {
        if let Some(fall) = self.fall {
            listener.interval(Timing::Low, fall, edge);
            listener.level(Role::Scl, false, Driver::Host, fall.at, edge.at);
            let low = edge.at - fall.at;
            let stretched = self.usual_low.is_none_or(|usual| is_stretched(low, usual, self.period));
            if let Some((first, last)) = data {
                let hold = |driver: Driver| match driver {
                    Driver::Target if stretched => Timing::StretchedDataHoldOut,
                    Driver::Target => Timing::DataHoldOut,
                    Driver::Host if stretched => Timing::StretchedDataHold,
                    Driver::Host => Timing::DataHold,
                };
                // The line rises when the last bit's driver lets go, and falls when the next bit's pulls.
                listener.interval(hold(if first.rising { self.driver } else { driver }), fall, first);
                if last.at != first.at {
                    listener.interval(hold(driver), fall, last);
                }
                if !stretched {
                    listener.interval(Timing::DataValid, fall, last);
                }
                listener.interval(Timing::DataSetup, last, edge);
            }
        }
        (self.rise, self.driver, self.first_bit) = (Some(edge), driver, false);
    }

    /// Times the START or STOP at `index`, which may end an open transfer and may open one.
    pub fn condition(
        &mut self,
        segment: &Segment<'_>,
        index: usize,
        open: bool,
        opens: bool,
        listener: &mut impl Listener,
    ) {
        let change = segment.changes[index];
        let edge =
            Edge { at: change.at, role: Role::Sda, rising: change.levels & self.sda != 0, sure: !segment.unsure };
        match self.rise.take().filter(|_| open) {
            Some(rise) if edge.rising => listener.interval(Timing::StopSetup, rise, edge),
            Some(rise) if opens => listener.interval(Timing::RestartSetup, rise, edge),
            _ => {}
        }
        if opens && let Some(stop) = self.stop.take() {
            listener.interval(Timing::BusFree, stop, edge);
        }
        if open && edge.rising {
            self.stop = Some(edge);
        }
        (self.start, self.fall) = (opens.then_some(edge), None);
        (self.position, self.driver, self.first_bit) = (index + 1, Driver::Host, true);
        if opens && change.levels & self.scl == 0 {
            self.clock_falls(Edge { role: Role::Scl, ..edge }, false, listener);
        }
    }
}
