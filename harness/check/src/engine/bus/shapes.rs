//! Rise times, fall times and settled levels of analog bus lines, inside transfers.

use std::collections::VecDeque;

use guardband_decode::bus::{Byte, Driver};
use guardband_decode::{Bus, Role};
use guardband_trace::Time;

use crate::engine::instant::{Point, Reading, pico};
use crate::engine::ledger::Ledger;
use crate::engine::samples::Front;
use crate::engine::tally::{Grade, Sides};
use crate::spec::EdgePoint;
use crate::spec::catalog::Kind;

/// A line at rest sits on VDD or ground, which may also be its limit. Only a level this part of VDD beyond is judged
/// against that side, since neither a stated VDD nor a scope's offset is better known.
const AT_RAIL: f64 = 0.03;

/// A stretch of a transfer.
#[derive(Clone, Copy, Debug)]
struct Stretch {
    from: Time,
    to: Time,
    /// The parallel data lines may be floating.
    near_read: bool,
}

pub(in crate::engine) struct Shapes {
    bus: Bus,
    active: bool,
    has_reset: bool,
    /// The tallies of fall and rise time, and of low and high level.
    slopes: [usize; 2],
    levels: [usize; 2],
    stretches: VecDeque<Stretch>,
    last_was_read: bool,
}

impl Shapes {
    pub fn new(bus: Bus, front: &Front, ledger: &Ledger) -> Shapes {
        Shapes {
            bus,
            active: front.analog.iter().any(|line| bus.roles().contains(&line.role)),
            has_reset: front.track(Role::Res).is_some(),
            slopes: [false, true].map(|rising| ledger.slot(Kind::Slope(rising))),
            levels: [false, true].map(|high| ledger.slot(Kind::Level(high))),
            stretches: VecDeque::new(),
            last_was_read: false,
        }
    }

    #[inline]
    pub fn is_active(&self) -> bool {
        self.active
    }

    /// Whether RES# is on an analog channel.
    #[inline]
    pub fn has_reset(&self) -> bool {
        self.has_reset
    }

    /// An I2C condition, which may continue the transfer before it.
    pub fn condition(&mut self, at: Time, continues: bool) {
        match self.stretches.back_mut() {
            Some(last) if continues => last.to = at,
            _ if self.active => self.stretches.push_back(Stretch { from: at, to: at, near_read: false }),
            _ => {}
        }
    }

    #[inline]
    pub fn byte(&mut self, byte: &Byte) {
        if self.active && self.bus == Bus::I2c {
            self.condition(byte.to, true);
        } else if self.active {
            // A byte's set-up comes before its first edge, and its hold after its last.
            let around = (byte.to - byte.from) / if self.bus == Bus::Spi { 4 } else { 1 };
            let near_read = std::mem::replace(&mut self.last_was_read, byte.read) || byte.read;
            self.stretches.push_back(Stretch { from: byte.from - around, to: byte.to + around, near_read });
        }
    }

    /// Judges the edges whose transfers have been decoded, which is all that end before `until`.
    pub fn judge_slopes(&mut self, front: &mut Front, until: Time, ledger: &mut Ledger) {
        // An edge after the last byte may yet turn out to belong to the next.
        let known = self.stretches.back().map_or(Time::ZERO, |last| last.to).max(until - front.memory());
        let mut oldest = known;
        for index in 0..front.analog.len() {
            let (role, blur) =
                (front.analog[index].role, front.analog[index].track.base.slack + front.period(self.bus.roles()) * 2);
            while let Some((at, rising)) = front.analog[index].edges.pop_front_if(|(at, _)| *at <= known + blur) {
                let first = self.stretches.partition_point(|stretch| stretch.to + blur < at);
                let mut around =
                    self.stretches.range(first..).take_while(|stretch| stretch.from - blur <= at).peekable();
                let inside =
                    around.peek().is_some() && !(Role::DATA.contains(&role) && around.any(|stretch| stretch.near_read));
                if inside && self.bus.roles().contains(&role) {
                    self.judge_slope(front, index, at, rising, ledger);
                }
            }
            let line = &front.analog[index];
            if line.is_behind() {
                oldest = oldest.min(line.scanned_until() - blur);
            }
        }
        while self.stretches.len() > 1 && self.stretches[0].to < oldest {
            self.stretches.pop_front();
        }
    }

    fn judge_slope(&self, front: &Front, line: usize, at: Time, rising: bool, ledger: &mut Ledger) {
        let crossing = |point: EdgePoint| front.crossing(line, at, rising, point);
        // An edge that stops short has no such time; the level that it does reach is judged.
        let (Some(start), Some(end)) = (crossing(EdgePoint::Start), crossing(EdgePoint::End)) else { return };
        let (time, role) = (start.to(end), front.analog[line].role);
        let points = [Point::on(role, start.at, "leaves its level"), Point::on(role, end.at, "reaches its level")];
        let tally = &mut ledger[self.slopes[usize::from(rising)]];
        if tally.measure(Reading { low: time.low.max(0), ..time }, points) == Grade::Undecided && front.guesses_vdd() {
            tally.remark(Grade::Undecided, || "the levels to measure between are parts of VDD; give --vdd".into());
        }
    }

    pub fn judge_level(
        &self,
        front: &Front,
        (role, high, driver): (Role, bool, Driver),
        from: Time,
        to: Time,
        ledger: &mut Ledger,
    ) {
        let (Some(line), Some(timed)) = (front.analog.iter().find(|line| line.role == role), front.line(role)) else {
            return;
        };
        let apart = if timed.base.origin == line.track.base.origin {
            Time::ZERO
        } else {
            timed.base.slack + line.track.base.slack
        };
        let Some((level, at)) =
            line.level(from, to, apart + if timed.analog.is_some() { Time::ZERO } else { timed.base.period })
        else {
            return;
        };
        let vdd = ledger.conditions().vdd.high;
        let leeway = AT_RAIL * vdd;
        let tally = &mut ledger[self.levels[usize::from(high)]];
        let rail = tally.bounds().loose;
        let sides = match high {
            true if rail.max.is_none_or(|max| level.low <= pico(max.max(vdd + leeway))) => Sides::Min,
            false if rail.min.is_none_or(|min| level.high >= pico(min.min(-leeway))) => Sides::Max,
            _ => Sides::Both,
        };
        tally.measure_against(level, [Point::on(role, at, "has settled"); 2], sides, driver == Driver::Target);
    }
}
