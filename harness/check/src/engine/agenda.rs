//! Gathers what happens off the bus, and hands it out in order of time.

use std::collections::VecDeque;

use guardband_decode::{Bus, Role, Supply};
use guardband_trace::{Block, Header, Time};

use super::samples::{Front, Happening, Phase, Pins, Rail, Windows};
use crate::Options;
use crate::spec::Module;

pub(super) struct Agenda {
    pins: Pins,
    /// One for each of the front's tracks.
    followers: Vec<(Windows, Option<Rail>)>,
    /// Panel rails are off below this: the highest that VDD has settled at, or else what it may be.
    vdd: f64,
    vdd_seen: bool,
    /// The peak of VDD's last window, which lifts a floating rail with it.
    vdd_peak: f64,
    /// The role and channel of each rail, RES# and the bus, until its samples end.
    running: Vec<(Role, usize)>,
    queue: VecDeque<(Time, Happening)>,
    /// The time of the first in the queue.
    pub next: Time,
}

/// The level at which VDD counts as valid. Where VDD is set below its range on purpose, that lies just under it.
fn lowest_vdd(module: &Module, options: &Options) -> f64 {
    let lowest = module.any_vdd().low;
    options.vdd.filter(|vdd| vdd.0 < lowest).map_or(lowest, |vdd| 0.95 * vdd.0)
}

impl Agenda {
    pub fn new(front: &Front, bus: Bus, module: &Module, options: &Options) -> Agenda {
        // When VCC enters its range matters only where it comes from outside.
        let supply = options.supply.or(Some(Supply::External));
        let rail = |role: Role| {
            let lowest = if role == Role::Vdd {
                lowest_vdd(module, options)
            } else {
                module.range(role, supply).min.or(module.range(role, None).min).unwrap_or(3.0)
            };
            role.is_rail().then(|| Rail::new(role, lowest))
        };
        let shortest_reset = Time::from_seconds(module.fixed_limit("reset.pulse", None).min.unwrap_or(1e-6));
        let roles = Role::RAILS.into_iter().chain([Role::Res, bus.roles()[0]]);
        Agenda {
            pins: Pins::new(front, shortest_reset),
            followers: front.tracks.iter().map(|(role, _)| (Windows::new(role.is_rail()), rail(*role))).collect(),
            vdd: options.vdd.map_or(module.any_vdd().high, |vdd| vdd.0),
            vdd_seen: false,
            vdd_peak: 0.0,
            running: roles.filter_map(|role| Some((role, front.channel(role)?))).collect(),
            queue: VecDeque::new(),
            next: Time::NEVER,
        }
    }

    /// Finds the block's happenings and shows each to `preview`. Returns the time before which all are known.
    pub fn gather(
        &mut self,
        front: &Front,
        block: &Block,
        header: &Header,
        last: bool,
        mut preview: impl FnMut(&Happening),
    ) -> Time {
        let (known, queue) = (self.queue.len(), &mut self.queue);
        let mut emit = |mut happening: Happening| {
            // A channel's first level holds from its first sample, and says nothing of the time before.
            if let Happening::Rail(role, _, instant) = &mut happening
                && !instant.is_seen()
            {
                (instant.at, instant.late) = (front.begins(*role, header), front.begins(*role, header));
            } else if let Happening::Reset(_, instant) = &mut happening
                && !instant.is_seen()
            {
                (instant.at, instant.late) = (front.begins(Role::Res, header), front.begins(Role::Res, header));
            }
            preview(&happening);
            // What may have come before a byte, but need not have, is told after it.
            let due = match happening {
                // But a byte that may have found the module powered must reach it.
                Happening::Rail(Role::Vdd, Phase::Rises | Phase::Valid, instant) if instant.is_seen() => instant.early,
                Happening::Ends(_, at) => at,
                Happening::Rail(_, _, instant) | Happening::Reset(_, instant) | Happening::Glitch(_, instant) => {
                    instant.late
                }
                Happening::Window(_, window) => window.to,
                // The first level says what VDD is before any traffic needs it.
                Happening::Level(_, level, _) if level.from == Time::ZERO => Time::ZERO,
                Happening::Level(_, _, known) => known,
            };
            queue.push_back((due, happening));
        };
        let end = if last { Time::NEVER } else { block.end };
        let mut ready = self.pins.scan(front, &block.changes, end, &mut emit).min(block.end);
        let ended = |index: usize| {
            last || header.channels[front.tracks[index].1.channel].ends.is_some_and(|ends| ends <= block.end)
        };
        let mut open: Vec<usize> = (0..front.tracks.len()).collect();
        // The track that lags furthest goes first, so that panel rails meet VDD as it was at their time.
        while let Some(place) = (0..open.len())
            .min_by_key(|place| (self.followers[open[*place]].0.given_until(), front.tracks[open[*place]].0))
        {
            let ((role, track), (windows, rail)) = (&front.tracks[open[place]], &mut self.followers[open[place]]);
            let Some(window) = windows.next(track, ended(open[place])) else {
                if !ended(open.swap_remove(place)) && track.end() > 0 {
                    ready = ready.min(windows.given_until().unwrap_or(track.time(track.start())));
                    // Traffic waits while VDD is so near its range that it may be valid already.
                    let vdd = rail.as_ref().filter(|_| *role == Role::Vdd);
                    ready = ready.min(vdd.and_then(|vdd| vdd.may_be_valid_from(track)).unwrap_or(ready));
                }
                continue;
            };
            if *role == Role::Vdd && window.settled && window.mean > 1.0 && (!self.vdd_seen || window.mean > self.vdd) {
                (self.vdd, self.vdd_seen) = (window.mean, true);
            }
            if *role == Role::Vdd {
                self.vdd_peak = window.most.0.into();
            }
            if let Some(rail) = rail {
                rail.follow(track, &window, self.vdd.max(self.vdd_peak), &mut emit);
            }
            emit(Happening::Window(*role, window));
        }
        let end_of = |channel: usize| header.channels[channel].ends.filter(|ends| *ends < block.end && !last);
        for (role, channel) in self.running.extract_if(.., |(_, channel)| end_of(*channel).is_some()) {
            emit(Happening::Ends(role, end_of(channel).unwrap_or_default()));
        }
        if self.queue.len() > known {
            // At one instant VDD comes first, since it decides what the others mean.
            let rank = |happening: &Happening| !matches!(happening, Happening::Rail(Role::Vdd, ..));
            self.queue.make_contiguous().sort_by_key(|(due, happening)| (*due, rank(happening)));
            self.next = self.queue[0].0;
        }
        ready
    }

    /// The next happening, if it is due by `now`.
    pub fn pop(&mut self, now: Time) -> Option<Happening> {
        let (_, happening) = self.queue.pop_front_if(|(due, _)| *due <= now)?;
        self.next = self.queue.front().map_or(Time::NEVER, |(due, _)| *due);
        Some(happening)
    }
}
