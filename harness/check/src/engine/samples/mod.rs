//! From samples to edges and events: everything that looks at a channel's values.

mod analog_line;
mod comparator;
mod front;
mod level;
mod pins;
mod rail;
mod track;
mod window;

pub(super) use front::Front;
pub(super) use level::Level;
pub(super) use pins::Pins;
pub(super) use rail::{Rail, VDD_OFF, VDD_RESTS};
pub(super) use track::{Track, extremes, peak_noise, tidy};
pub(super) use window::{Window, Windows};

use guardband_decode::Role;

use super::instant::Instant;

/// What a rail does, in the order in which it normally does it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Phase {
    /// It rises above its off level.
    Rises,
    /// It enters its operating range, or comes to rest at its very bottom.
    Valid,
    Leaves,
    Off,
}

/// Something off the bus that the rules must hear of in order with the traffic.
#[derive(Clone, Copy, Debug)]
pub(super) enum Happening {
    Rail(Role, Phase, Instant),
    /// RES# goes high (`true`) or low.
    Reset(bool, Instant),
    Glitch(Role, Instant),
    /// A level that a rail rests at, and when that became known.
    Level(Role, Level, guardband_trace::Time),
    /// The samples of this rail, of RES#, or of the bus's first line end before the acquisition does.
    Ends(Role, guardband_trace::Time),
    /// A short stretch of a rail or a current.
    Window(Role, Window),
}
