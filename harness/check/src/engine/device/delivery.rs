//! Whether a byte on the bus reaches the module, and what stops those that do not.

use guardband_decode::bus::{Byte, Oddity, Timing};
use guardband_decode::{Access, Bus, Role};
use guardband_trace::Time;

use super::Device;
use super::acks::{LateAnswer, Refusal};
use crate::engine::bus::HARMLESS_CLOCKS;
use crate::engine::ledger::Ledger;
use crate::spec::Trigger;
use crate::spec::catalog::Kind;

/// No driver waits this long between an opcode and its argument.
const LONG_PAUSE: Time = Time::ms(10);
/// A transfer that cannot be read is taken to hide this many bytes beside those that were decoded from it.
const BYTES_HIDDEN: u64 = 16;

/// How many bytes met each fate. Bytes for other devices are left out, except while VDD is off.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::engine) struct Delivery {
    pub while_unpowered: u64,
    pub before_vdd_is_valid: u64,
    pub in_reset: u64,
    /// Sent while the module was able to take them.
    pub sent: u64,
    /// Of those, the ones that were acknowledged, or that need no acknowledge.
    pub taken: u64,
}

/// The bytes inside which D/C# moved.
#[derive(Clone, Copy, Debug)]
pub(in crate::engine) struct MovedDc {
    pub first: Byte,
    pub count: u64,
}

impl Device<'_> {
    pub fn start(&mut self, at: Time) {
        self.started = at;
        self.addressed = true;
    }

    /// Takes a byte that is sent while VDD is on. `is_scan` says that it is one step of an I2C address scan.
    #[inline]
    pub fn byte(&mut self, byte: &Byte, is_scan: bool, ledger: &mut Ledger) {
        let known_address = self.link.address();
        let access = self.link.accept(byte);
        if self.link.address() != known_address {
            self.address_is_found(ledger);
        }
        if byte.is_address {
            self.addressed = access.is_some() || self.link.candidates().is_empty();
        }
        if byte.doubtful {
            // A misread clock shifts bits from one byte to the next.
            self.lose_bytes(byte.to, 2);
        }
        self.disturb_currents(byte.to, false, ledger);
        if !self.addressed {
            self.journal.other(byte);
            return;
        }
        self.use_vdd();
        if self.rails[0].is_rising() {
            self.delivery.before_vdd_is_valid += 1;
            self.reset.miss_byte(byte.to);
            self.journal.other(byte);
            return;
        }
        let from = self.base.seen(if byte.is_address { self.started } else { byte.from });
        // A scan asks nothing of the module, so it does no harm during a reset.
        if (self.bus != Bus::I2c || access.is_some()) && !(is_scan && self.reset.is_low()) {
            self.transfer_begins(from, ledger);
        }
        if self.bus != Bus::I2c || access == Some(Access::Address) {
            self.fire(&Trigger::Transfer, from, ledger);
        }
        if self.reset.is_low() {
            self.delivery.in_reset += 1;
            self.journal.other(byte);
            return;
        }
        self.delivery.sent += 1;
        self.delivery.taken += u64::from(byte.ack.is_none_or(|ack| ack && (byte.is_address || !byte.read)));
        match access {
            Some(access) => self.deliver(access, byte, is_scan, ledger),
            None => self.journal.other(byte),
        }
    }

    #[inline]
    fn deliver(&mut self, access: Access, byte: &Byte, is_scan: bool, ledger: &mut Ledger) {
        if self.bus == Bus::I2c {
            self.acknowledge(byte, is_scan, ledger);
            if self.acks.is_ignored() {
                if !byte.is_address {
                    self.journal.other(byte);
                }
                return;
            }
        }
        if byte.dc_moved {
            self.moved_dc.get_or_insert(MovedDc { first: *byte, count: 0 }).count += 1;
        }
        let follows_pause = byte.from - std::mem::replace(&mut self.last_byte, byte.to) >= LONG_PAUSE;
        if let Some(model) = &mut self.model {
            if follows_pause && !byte.doubtful {
                model.end_pause();
            }
            if (byte.is_address || byte.follows_select) && !byte.doubtful {
                model.begin_transfer();
            }
        }
        self.access(access, byte, ledger);
    }

    #[inline]
    fn acknowledge(&mut self, byte: &Byte, is_scan: bool, ledger: &mut Ledger) {
        let refusal = if is_scan {
            Refusal::Scan
        } else if self.model.is_none() {
            Refusal::Poll
        } else if self.link.address().is_none() {
            Refusal::FaultIfOwn
        } else {
            Refusal::Fault
        };
        let tally = &mut ledger[self.ack_slot];
        if !byte.is_address {
            if !byte.read {
                self.acks.written(byte, refusal, tally);
            }
        } else if self.acks.address(byte, refusal, tally) && self.booted && self.link.address().is_some() {
            // The refused bytes were given to the model, since some modules never acknowledge. This one does.
            if let Some(model) = &mut self.model {
                model.reset();
            }
            self.reset.await_first_command();
        }
    }

    /// The traffic has shown which address is the module's. What another chip answered before is none of its doing.
    fn address_is_found(&mut self, ledger: &mut Ledger) {
        if self.acks.answering().all(|address| Some(address) == self.link.address()) {
            return;
        }
        let holds = Kind::Timing(Timing::DataHoldOut);
        for kind in
            [Kind::Identity, Kind::ResetReadback, Kind::RamReadback, Kind::CommandValid, Kind::ResetQuiet, holds]
        {
            ledger.of(kind).clear();
        }
        self.reset.forget_intruder();
    }

    pub fn oddity(&mut self, at: Time, oddity: Oddity) {
        self.journal.oddity(at, oddity);
        match oddity {
            Oddity::Unreadable | Oddity::Unaligned => self.lose_bytes(at, BYTES_HIDDEN),
            Oddity::Stray { clocks } if clocks > HARMLESS_CLOCKS => self.lose_bytes(at, clocks / 8),
            Oddity::Cut { .. } if !self.booted => {
                self.last_byte = self.last_byte.max(at);
                if let Some(model) = &mut self.model {
                    model.lose_track();
                }
            }
            Oddity::MidStrobe(Role::Dc) => {
                self.dc_in_strobe.get_or_insert(at);
            }
            _ => {}
        }
    }

    fn lose_bytes(&mut self, at: Time, count: u64) {
        self.lost.add(at, count);
        self.last_byte = self.last_byte.max(at);
        if let Some(model) = &mut self.model {
            model.lose_bytes();
        }
    }

    /// The addresses that the module can have.
    pub fn candidates(&self) -> &[u8] {
        self.link.candidates()
    }

    /// The module's address: the one that is spoken to as a display, or else the first that answers.
    pub fn address(&self) -> Option<u8> {
        self.link.address().or(self.acks.answering().next())
    }

    /// Whether the address is stated, or shown by what is said to it.
    pub fn knows_address(&self) -> bool {
        self.link.address().is_some()
    }

    pub fn late_answer(&self) -> Option<LateAnswer> {
        self.acks.late_answer(self.address()?)
    }

    /// Whether a byte has reached the module.
    pub fn was_reached(&self) -> bool {
        match self.address() {
            Some(address) if self.bus == Bus::I2c => self.acks.answering().any(|answering| answering == address),
            _ => self.delivery.taken > 0,
        }
    }
}
