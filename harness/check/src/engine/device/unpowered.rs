//! `power.no-drive-when-off`: no input is high while VDD is off.

use std::collections::VecDeque;

use guardband_decode::bus::Lines;
use guardband_decode::{Bus, Role};
use guardband_trace::{Change, Time};

use crate::engine::instant::Point;
use crate::engine::ledger::Ledger;
use crate::engine::samples::{Front, Happening, Phase};
use crate::engine::tally::Grade;
use crate::spec::catalog::Kind;

/// A line that is pulled up to VDD crosses its threshold about when VDD does. Up to the first time apart is
/// that; up to the second it may be.
const WITH_RAMP: (Time, Time) = (Time::us(100), Time::ms(1));
/// A logic VDD channel may show a switch's enable, after which the rail takes this long to drain.
const DRAINING: Time = Time::ms(20);

pub(in crate::engine) struct Unpowered {
    bits: Lines,
    /// Zero where VDD is not captured.
    inputs: u64,
    blur: Time,
    vdd_is_logic: bool,
    /// VDD going on (`true`) and off, and the changes that wait until those are known.
    switches: VecDeque<(Time, bool)>,
    waiting: VecDeque<Change>,
    /// The time in which both the lines and VDD have samples.
    begins: Time,
    ends: Time,
    levels: u64,
    off_since: Option<Time>,
    /// Since when some input has been high with VDD off, and which.
    high: Option<(Time, u64)>,
}

impl Unpowered {
    pub fn new(bus: Bus, front: &Front, begins: Time) -> Unpowered {
        let vdd = front.track(Role::Vdd).map(|track| track.base).or(front.line(Role::Vdd).map(|line| line.base));
        Unpowered {
            bits: front.bits,
            inputs: if vdd.is_some() { front.bits.mask_of(bus.roles()) | front.bits.mask(Role::Res) } else { 0 },
            blur: vdd.map_or(Time::ZERO, |base| base.period * 2 + base.slack) + front.period(bus.roles()) * 2,
            vdd_is_logic: front.track(Role::Vdd).is_none(),
            switches: VecDeque::new(),
            waiting: VecDeque::new(),
            begins,
            ends: Time::NEVER,
            levels: 0,
            off_since: None,
            high: None,
        }
    }

    pub fn preview(&mut self, happening: &Happening) {
        if let Happening::Rail(Role::Vdd, phase @ (Phase::Rises | Phase::Off), instant) = *happening {
            self.switches.push_back((instant.at, phase == Phase::Rises));
        } else if let Happening::Ends(role, at) = *happening
            && ![Role::Vcc, Role::Vbat].contains(&role)
        {
            self.ends = self.ends.min(at);
        }
    }

    /// All that VDD does before `known` has been previewed.
    pub fn take(&mut self, changes: &[Change], known: Time, ledger: &mut Ledger) {
        if self.inputs == 0 {
            return self.switches.clear();
        }
        self.waiting.extend(changes);
        loop {
            let change = self.waiting.front().map(|change| change.at).filter(|at| *at < known);
            if let Some((at, on)) =
                self.switches.pop_front_if(|(at, _)| change.map_or(*at < known, |change| *at < change))
            {
                self.close(at, true, ledger);
                if on && self.is_seen_off(at) {
                    ledger.of(Kind::NoDriveWhenOff).pass();
                }
                self.off_since = (!on).then_some(at);
                self.high = Some((at, self.levels)).filter(|_| !on && self.levels != 0);
            } else if let Some(change) = self.waiting.pop_front_if(|change| change.at < known) {
                let rising = change.levels & self.inputs & !self.levels;
                self.levels = change.levels & self.inputs;
                // Lines that only linger do not rise again.
                if rising != 0
                    && self.high.is_some_and(|(since, _)| Some(since) == self.off_since && since > Time::ZERO)
                {
                    self.close(change.at, false, ledger);
                }
                if self.levels == 0 {
                    self.close(change.at, false, ledger);
                } else if self.off_since.is_some() {
                    self.high.get_or_insert((change.at, self.levels));
                }
            } else {
                break;
            }
        }
    }

    /// Whether VDD has been off at some time up to `now` while the lines had samples.
    fn is_seen_off(&self, now: Time) -> bool {
        self.off_since.is_some_and(|since| since.max(self.begins) < now.min(self.ends))
    }

    fn close(&mut self, at: Time, by_vdd: bool, ledger: &mut Ledger) {
        let Some((since, lines)) = self.high.take() else { return };
        let lingers = self.off_since == Some(since) && since > Time::ZERO;
        let (since, at) = (since.max(self.begins), at.min(self.ends));
        let (harmless, doubtful) = match () {
            () if lingers && self.vdd_is_logic => (WITH_RAMP.0, DRAINING),
            () if lingers || by_vdd => WITH_RAMP,
            () => (Time::ZERO, Time::ZERO),
        };
        if at - since > harmless + self.blur {
            let (role, proven) = (self.bits.role(lines).unwrap_or(Role::Res), at - since > doubtful + self.blur);
            let doubt = match (proven, self.vdd_is_logic) {
                (true, _) => "",
                (false, true) => ", which may be VDD's own ramp; capture VDD as analog",
                (false, false) => ", which may be VDD's own ramp; keep VDD off for longer",
            };
            let text = || format!("{} is high for {} while VDD is off{doubt}", role.pin(), at - since);
            ledger.of(Kind::NoDriveWhenOff).find(Grade::broken(proven), Point::on(role, since, "is high"), text);
        }
    }

    pub fn finish(&mut self, end: Time, ledger: &mut Ledger) {
        self.close(end, false, ledger);
        if self.is_seen_off(end) {
            ledger.of(Kind::NoDriveWhenOff).pass();
        }
    }
}
