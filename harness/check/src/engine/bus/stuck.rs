//! `i2c.stuck`: SDA that stays low, and a clock stretch that never ends.

use std::collections::VecDeque;

use guardband_decode::Role;
use guardband_decode::bus::Lines;
use guardband_trace::{Change, Time};

use crate::engine::instant::Point;
use crate::engine::ledger::Ledger;
use crate::engine::samples::{Happening, Phase};
use crate::engine::tally::Grade;
use crate::spec::catalog::Kind;

/// A line that is held low for this long is stuck.
const TIMEOUT: Time = Time::ms(25);
/// A clock phase this long is no part of a running clock.
const PAUSE: Time = Time::ms(1);
/// A host that frees SDA with more clocks than this was sending data.
const MOST_CLEARING_CLOCKS: u64 = 18;
/// The clocks of a byte and its acknowledge.
const BYTE_CLOCKS: u64 = 9;
/// Changes are looked at in groups of this many, so that ordinary traffic can be passed over.
const GROUP: usize = 64;

/// A time in which SDA is low.
#[derive(Clone, Copy, Debug, Default)]
struct Hold {
    since: Time,
    /// SDA fell while SCL was high.
    began_with_start: bool,
    clocks: u64,
    /// The time in which SCL was high or running, and the part of that in which it rested high.
    unstretched: Time,
    resting: Time,
    last_high: Time,
    /// The value of `clocks` when SCL last stayed high between two bursts.
    burst_began: Option<u64>,
    /// Bursts as long as whole transfers, and bursts of other lengths.
    whole_bursts: u64,
    other_bursts: u64,
}

impl Hold {
    fn add_low_phase(&mut self, length: Time) {
        if length < PAUSE {
            self.unstretched += length;
        }
    }

    fn add_high_phase(&mut self, length: Time) {
        self.unstretched += length;
        if length >= PAUSE {
            self.resting += length;
        }
        let ends_burst = self.last_high > Time::ZERO && length > self.last_high * 2;
        self.last_high = length;
        if ends_burst && let Some(began) = self.burst_began.replace(self.clocks) {
            // The attempt at a STOP adds one clock.
            if (self.clocks - began) % BYTE_CLOCKS <= 1 {
                self.whole_bursts += 1;
            } else {
                self.other_bursts += 1;
            }
        }
    }

    /// A long run of acknowledged zero bytes holds SDA low too. This says whether the clock rules that out.
    fn is_no_transfer(&self) -> bool {
        let has_no_address = self.began_with_start && self.clocks >= 2 * BYTE_CLOCKS;
        let tries_again = self.whole_bursts >= 2 && self.other_bursts == 0;
        self.resting >= TIMEOUT || has_no_address || tries_again
    }
}

pub(in crate::engine) struct StuckBus {
    scl: u64,
    sda: u64,
    /// The time in which the lines have samples.
    begins: Time,
    ends: Time,
    /// VDD going on (`true`) or off, ahead of the changes.
    switches: VecDeque<(Time, bool)>,
    is_powered: bool,
    /// A channel shows VDD.
    sees_vdd: bool,
    levels: Option<u64>,
    scl_since: Time,
    hold: Option<Hold>,
    /// A hold that clocks have ended, with the time of its end and the clocks since. A STOP must follow.
    released: Option<(Hold, Time, u64)>,
}

impl StuckBus {
    pub fn new(lines: &Lines, begins: Time) -> StuckBus {
        StuckBus {
            scl: lines.mask(Role::Scl),
            sda: lines.mask(Role::Sda),
            begins,
            ends: Time::NEVER,
            switches: VecDeque::new(),
            is_powered: true,
            sees_vdd: false,
            levels: None,
            scl_since: begins,
            hold: None,
            released: None,
        }
    }

    /// Learns of VDD and of the end of the samples before the changes of that time are given.
    pub fn preview(&mut self, happening: &Happening) {
        match *happening {
            Happening::Rail(Role::Vdd, phase @ (Phase::Rises | Phase::Off), instant) => {
                self.switches.push_back((instant.at, phase == Phase::Rises));
                self.sees_vdd = true;
            }
            Happening::Ends(Role::Vdd, _) => self.sees_vdd = false,
            Happening::Ends(Role::Scl, at) => self.ends = at,
            _ => {}
        }
    }

    pub fn take(&mut self, changes: &[Change], ledger: &mut Ledger) {
        for group in changes.chunks(GROUP) {
            let skipped = self.skip_ordinary(group);
            for change in &group[skipped..] {
                self.switch_until(change.at, ledger);
                self.step(*change, ledger);
            }
        }
    }

    /// Passes over the changes up to the last one with SDA high, if no hold among them can be long. Returns their count.
    fn skip_ordinary(&mut self, group: &[Change]) -> usize {
        let Some(last) = group.iter().rposition(|change| change.levels & self.sda != 0) else { return 0 };
        let Change { at, levels } = group[last];
        let since = self.hold.map_or(group[0].at, |hold| hold.since);
        let is_switched = self.switches.front().is_some_and(|(switched, _)| *switched <= at);
        if at - since >= TIMEOUT || is_switched || self.released.is_some() {
            return 0;
        }
        self.levels = Some(levels);
        self.scl_since = at.max(self.begins);
        self.hold = None;
        last + 1
    }

    fn switch_until(&mut self, now: Time, ledger: &mut Ledger) {
        while let Some((at, on)) = self.switches.pop_front_if(|(at, _)| *at <= now) {
            if !on {
                self.give_up(at.min(self.ends), "VDD goes off", ledger);
            } else if !self.is_powered {
                self.scl_since = at.max(self.begins);
                let is_low = self.levels.is_some_and(|levels| levels & self.sda == 0);
                self.hold = is_low.then_some(Hold { since: self.scl_since, ..Hold::default() });
            }
            self.is_powered = on;
        }
    }

    fn step(&mut self, change: Change, ledger: &mut Ledger) {
        let at = change.at.max(self.begins);
        // The first change gives the initial levels, with no edge of SCL.
        let was = self.levels.replace(change.levels).unwrap_or(change.levels | self.sda);
        let moved = was ^ change.levels;
        if moved & self.scl != 0 {
            self.clock_phase_ends(at, was & self.scl != 0);
        }
        if moved & self.sda == 0 || !self.is_powered {
            return;
        }
        let is_condition = was & change.levels & self.scl != 0;
        if change.levels & self.sda == 0 {
            if is_condition && let Some((hold, until, _)) = self.released.take() {
                let text = || format!("SDA is held low for {}, and no STOP follows its release", until - hold.since);
                ledger.of(Kind::Stuck).find(Grade::Fail, Point::on(Role::Sda, hold.since, "is held low"), text);
            }
            let began_with_start = is_condition && at > self.begins;
            self.hold = Some(Hold { since: at, began_with_start, ..Hold::default() });
        } else if is_condition {
            self.hold = None;
            self.released = None;
        } else if let Some(hold) = self.hold.take().filter(|hold| hold.resting >= TIMEOUT) {
            self.released = Some((hold, at, 0));
        }
    }

    fn clock_phase_ends(&mut self, at: Time, was_high: bool) {
        match &mut self.hold {
            Some(hold) if was_high => hold.add_high_phase(at - self.scl_since.max(hold.since)),
            Some(hold) => {
                hold.add_low_phase(at - self.scl_since.max(hold.since));
                hold.clocks += 1;
            }
            None => {}
        }
        if let Some((_, _, clocks)) = &mut self.released {
            *clocks += u64::from(!was_high);
        }
        self.released.take_if(|(_, _, clocks)| *clocks > MOST_CLEARING_CLOCKS);
        self.scl_since = at;
    }

    /// Judges the hold that is still going on when `what` happens.
    fn give_up(&mut self, at: Time, what: &str, ledger: &mut Ledger) {
        self.released = None;
        let Some(mut hold) = self.hold.take() else { return };
        if self.levels.is_some_and(|levels| levels & self.scl != 0) {
            hold.add_high_phase(at - self.scl_since.max(hold.since));
        }
        if hold.unstretched < TIMEOUT {
            return;
        }
        let is_proven = hold.is_no_transfer();
        let doubt = if is_proven { "" } else { ", which may be a run of zero bytes; record until its STOP" };
        let text = || format!("SDA is held low for {}, until {what}{doubt}", at - hold.since);
        ledger.of(Kind::Stuck).find(Grade::broken(is_proven), Point::on(Role::Sda, hold.since, "is held low"), text);
    }

    /// Ends the capture, in which a transfer may be open. Describes a low SCL that never ends.
    pub fn finish(&mut self, end: Time, transfer_is_open: bool, ledger: &mut Ledger) -> Option<String> {
        let end = end.min(self.ends);
        self.switch_until(end, ledger);
        self.give_up(end, "the capture ends", ledger);
        let levels = self.levels.filter(|_| self.is_powered)?;
        // Outside a transfer, two low lines are a bus without power, unless VDD is seen to be on.
        let is_held = levels & self.scl == 0 && (transfer_is_open || self.sees_vdd || levels & self.sda != 0);
        if !is_held || end - self.scl_since < TIMEOUT {
            return None;
        }
        let text = format!(
            "SCL is held low for {}, until the capture ends; record longer to see whether it is ever released",
            end - self.scl_since
        );
        ledger
            .of(Kind::Stuck)
            .find(Grade::Undecided, Point::on(Role::Scl, self.scl_since, "is held low"), || text.clone());
        Some(text).filter(|_| ledger.rule(Kind::Stuck).is_some())
    }
}
