//! Follows an analog rail through its phases.

use guardband_decode::Role;
use guardband_trace::Time;

use super::comparator::Comparator;
use super::level::{Level, Levels};
use super::{Happening, Phase, Track, Window};
use crate::engine::instant::Instant;

/// VDD is off below this, which is under any logic threshold.
pub(in crate::engine) const VDD_OFF: f32 = 0.5;
/// It is also off when it comes to rest below this part of its range, held up by leakage.
pub(in crate::engine) const VDD_RESTS: f32 = 0.75;
/// An off rail must rise this far above its off level to count as on.
const HYSTERESIS: f32 = 0.15;

#[derive(Clone, Debug)]
pub(in crate::engine) struct Rail {
    role: Role,
    /// The bottom of its operating range.
    bottom: f32,
    /// It rests at the very bottom, so it leaves its range only by falling clearly below.
    at_bottom: bool,
    vdd_off: f32,
    powered: Comparator,
    in_range: Comparator,
    is_valid: bool,
    levels: Levels,
}

impl Rail {
    pub fn new(role: Role, bottom: f64) -> Rail {
        let (powered, in_range, levels) = Default::default();
        Rail {
            role,
            bottom: bottom as f32,
            at_bottom: false,
            vdd_off: VDD_OFF,
            powered,
            in_range,
            is_valid: false,
            levels,
        }
    }

    /// `vdd` is the level below which a panel rail counts as off.
    pub fn follow(&mut self, track: &Track, window: &Window, vdd: f64, emit: &mut impl FnMut(Happening)) {
        let noise = ((track.accuracy + 4.0 * window.noise) as f32).clamp(0.002 * self.bottom, 0.1 * self.bottom);
        let off = if self.role == Role::Vdd { self.vdd_off } else { (vdd as f32).min(self.bottom * 0.95) };
        let (off, band) = if self.powered.is_above() == Some(true) {
            (off, noise)
        } else {
            let on = (off + HYSTERESIS).min(self.bottom * 0.97);
            (on, noise.min((self.bottom - on) / 2.0))
        };
        let bottom = if self.at_bottom { self.bottom - 2.0 * noise } else { self.bottom };
        let (extremes, last) = ((window.least.0, window.most.0), window.samples.1 - 1);
        let quiet = self.powered.skip(last, extremes, off, band) & self.in_range.skip(last, extremes, bottom, noise);
        for sample in (window.samples.0..=last).filter(|_| !quiet) {
            let powered = self.powered.step(track, sample, off, band);
            if let Some((true, instant)) = powered {
                emit(Happening::Rail(self.role, Phase::Rises, instant));
            }
            if let Some((inside, instant)) = self.in_range.step(track, sample, bottom, noise) {
                self.set_valid(inside, instant, emit);
            }
            if let Some((false, instant)) = powered {
                emit(Happening::Rail(self.role, Phase::Off, instant));
            }
        }
        if self.is_valid {
            self.vdd_off = VDD_OFF;
        }
        for level in self.levels.add(window) {
            self.rests_at(level, track, window, noise, emit);
            emit(Happening::Level(self.role, level, window.to));
        }
    }

    /// The earliest time at which it may yet turn out to have entered its range, while it is on and outside it.
    pub fn may_be_valid_from(&self, track: &Track) -> Option<Time> {
        (self.powered.is_above() == Some(true) && !self.is_valid).then(|| self.in_range.last_clear(track))
    }

    fn set_valid(&mut self, inside: bool, instant: Instant, emit: &mut impl FnMut(Happening)) {
        if std::mem::replace(&mut self.is_valid, inside) != inside {
            self.at_bottom &= inside;
            emit(Happening::Rail(self.role, if inside { Phase::Valid } else { Phase::Leaves }, instant));
        }
    }

    /// A rail that rests on one of its thresholds never clearly crosses it.
    fn rests_at(&mut self, level: Level, track: &Track, window: &Window, noise: f32, emit: &mut impl FnMut(Happening)) {
        let (mean, is_first) = (level.mean as f32, window.samples.0 == 0);
        if self.powered.is_above() != Some(true) {
            return;
        }
        if (level.flat || is_first) && (mean - self.bottom).abs() <= noise {
            let early = self.in_range.last_clear(track);
            let reached = Instant { at: early, early, late: window.from.max(early), base: track.base };
            self.set_valid(true, if is_first { Instant::BEFORE } else { reached }, emit);
            self.at_bottom = true;
            self.in_range.assume(true, window.samples.1 - 1);
        } else if self.role == Role::Vdd && level.lasting && mean < VDD_RESTS * self.bottom {
            self.vdd_off = mean;
            self.powered.assume(false, window.samples.1 - 1);
            emit(Happening::Rail(self.role, Phase::Off, track.base.seen(window.from)));
        }
    }
}
