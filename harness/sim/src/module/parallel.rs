//! The module's 8080 or 6800 port.

use guardband_decode::Role::{Cs, D0, Dc, E, Rd, Rw, Wr};
use guardband_decode::{Bus, Role};
use guardband_trace::Time;

use super::Output;
use super::unit::Unit;
use crate::circuit::Levels;
use crate::fixture::Net;

pub(super) struct Port {
    bus: Bus,
    /// The strobe in progress, unless it came too soon and was missed.
    strobe: Option<Strobe>,
}

#[derive(Clone, Copy, PartialEq)]
enum Strobe {
    Write,
    Read,
}

impl Port {
    pub fn new(bus: Bus) -> Port {
        Port { bus, strobe: None }
    }

    fn strobe(&self, levels: Levels) -> Option<Strobe> {
        let (write, read) = match self.bus {
            Bus::M6800 => (levels.high(E) && !levels.high(Rw), levels.high(E) && levels.high(Rw)),
            _ => (!levels.high(Wr), !levels.high(Rd)),
        };
        (!levels.high(Cs) && write != read).then_some(if read { Strobe::Read } else { Strobe::Write })
    }

    pub fn see(&mut self, unit: &mut Unit, at: Time, before: Levels, after: Levels) {
        let strobe = self.strobe(after);
        if strobe == self.strobe(before) {
            return;
        }
        match self.strobe {
            Some(Strobe::Write) => unit.write(at, before.high(Dc), before.pack(&Role::DATA.map(Net::Line)) as u8),
            Some(Strobe::Read) => {
                unit.output(at + unit.settings.output_disable.unwrap_or(Time::ns(35)), Output::default())
            }
            None => {}
        }
        self.strobe = strobe.filter(|_| unit.keeps_up(at));
        if self.strobe == Some(Strobe::Read) {
            let on_data_lines = |byte: u8| Levels(u64::from(byte) * Levels::bit(D0));
            let output = Output { driven: on_data_lines(0xFF), levels: on_data_lines(unit.read(after.high(Dc))) };
            unit.output(at + unit.settings.access.unwrap_or(Time::ns(80)), output);
        }
    }
}
