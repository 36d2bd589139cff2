//! What a bus decoder reports.

use std::fmt;

use guardband_trace::Time;

use super::Lengths;
use crate::Role;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    pub at: Time,
    pub role: Role,
    pub rising: bool,
    /// `false` where the edge may belong to a spike, so that it proves no limit broken.
    pub sure: bool,
}

/// An interval that datasheets put a limit on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    Cycle,
    Low,
    High,
    StartHold,
    RestartSetup,
    StopSetup,
    BusFree,
    DataSetup,
    DataHold,
    /// Data hold in a stretched I2C low period, which no upper limit binds.
    StretchedDataHold,
    DataHoldOut,
    StretchedDataHoldOut,
    DataValid,
    DcSetup,
    DcHold,
    CsSetup,
    CsHold,
    AddressSetup,
    AddressHold,
    WriteActive,
    WriteIdle,
    ReadActive,
    ReadIdle,
    Access,
    OutputDisable,
}

impl Timing {
    /// The timing whose rule judges this one.
    #[inline]
    pub fn unstretched(self) -> Timing {
        match self {
            Timing::StretchedDataHold => Timing::DataHold,
            Timing::StretchedDataHoldOut => Timing::DataHoldOut,
            other => other,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Driver {
    Host,
    Target,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Byte {
    /// Its first clock edge, or the start of its strobe.
    pub from: Time,
    /// The edge that latches it.
    pub to: Time,
    /// Seven bits for an address.
    pub value: u8,
    pub is_address: bool,
    pub read: bool,
    /// On I2C.
    pub ack: Option<bool>,
    /// On the other buses, where D/C# was captured.
    pub dc: Option<bool>,
    /// On SPI, D/C# had another level at the byte's first clock than at its last.
    pub dc_moved: bool,
    /// CS# fell just before it. On I2C the address says where a transfer begins.
    pub follows_select: bool,
    /// Clock edges may have been lost or invented around it.
    pub doubtful: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    Start(Time),
    Restart(Time),
    Stop(Time),
    Byte(Byte),
    Oddity(Time, Oddity),
}

/// A short pulse on a line that has a spike filter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spike {
    pub role: Role,
    /// The line goes high for the pulse.
    pub rising: bool,
    /// As sampled, so it is known to one sample period.
    pub width: Time,
}

/// Whatever on the bus is not a well-formed transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Oddity {
    /// A pulse of one sample, without which the traffic frames better.
    Glitch(Role),
    /// A pulse that the inputs' spike filter suppresses, or may suppress. It is left out of decoding and timing.
    Spike(Spike),
    /// I2C clocks outside any transfer that carry no data, as a host sends them to free a held bus.
    BusClear { clocks: u64 },
    /// Clocks of a transfer that an end of the capture cuts.
    Cut { clocks: u64 },
    /// Clocks outside any transfer.
    Stray { clocks: u64 },
    /// A transfer ends after this many clocks of a byte.
    PartialByte { clocks: u8 },
    /// An I2C transfer is left open with both lines high.
    NoStop,
    /// WR# and RD# are low together.
    BothStrobes,
    /// This line changes in the middle of a strobe.
    MidStrobe(Role),
    /// The clocks do not add up to whole bytes, and the samples are too coarse or noisy to blame the host.
    Unreadable,
    /// Nothing shows where bytes begin, because CS# is never seen high.
    Unaligned,
}

impl fmt::Display for Oddity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Oddity::Glitch(role) => write!(f, "one-sample glitch on {}", role.pin()),
            Oddity::Spike(Spike { role, width, .. }) => write!(f, "spike of {width} on {}", role.pin()),
            Oddity::BusClear { clocks } => write!(f, "clocks that clear the bus: {clocks}"),
            Oddity::Cut { clocks: 0 } => f.write_str("the capture begins in the midst of traffic"),
            Oddity::Cut { clocks } => write!(f, "clocks of a transfer that an end of the capture cuts: {clocks}"),
            Oddity::Stray { clocks } => write!(f, "clock edges outside any transfer: {clocks}"),
            Oddity::PartialByte { clocks } => write!(f, "a transfer ends at clock {clocks} of a byte"),
            Oddity::NoStop => f.write_str("a transfer is left open with both lines high and no STOP"),
            Oddity::BothStrobes => f.write_str("WR# and RD# are low together"),
            Oddity::MidStrobe(role) => write!(f, "{} changes in the middle of a strobe", role.pin()),
            Oddity::Unreadable => {
                f.write_str("a transfer is malformed as sampled, and edges may be lost between samples")
            }
            Oddity::Unaligned => f.write_str("nothing shows where bytes begin, since CS# is never high"),
        }
    }
}

/// Receives a decoder's findings in order of time. Only edges inside transfers are timed.
pub trait Listener {
    fn event(&mut self, event: Event);

    #[inline]
    fn interval(&mut self, _timing: Timing, _from: Edge, _to: Edge) {}

    /// Offers the lengths of all intervals of one byte at once, in place of calls to `interval` and `level`.
    /// A listener takes them, and returns `true`, only if their edges do not matter to it.
    #[inline]
    fn lengths<const N: usize>(&mut self, _lists: &[Lengths<N>]) -> bool {
        false
    }

    /// A line is meant to hold one level from `from` to `to`.
    #[inline]
    fn level(&mut self, _role: Role, _high: bool, _driver: Driver, _from: Time, _to: Time) {}
}
