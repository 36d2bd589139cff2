//! From bytes on a bus to accesses to the controller: D/C#, or the I2C address and control byte.

use nom::bits::complete::{bool as flag, take};
use nom::{IResult, Parser};

use crate::bus::Byte;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// An I2C address that the module may have.
    Address,
    /// An I2C control byte, and whether its six low bits are zero as they must be.
    Control {
        well_formed: bool,
    },
    /// An opcode or argument.
    Command,
    Data,
    ReadStatus,
    ReadData,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Expect {
    /// The transfer is for another device.
    Nothing,
    Control,
    /// One byte, then another control byte.
    One,
    Rest,
}

/// Co, D/C# and the six bits that must be zero.
fn control_byte(input: &[u8]) -> IResult<&[u8], (bool, bool, u8)> {
    nom::bits::bits::<_, _, nom::error::Error<(&[u8], usize)>, _, _>((flag, flag, take(6usize))).parse(input)
}

/// Whether the six low bits of a control byte are zero, as they must be.
pub fn is_control_byte(value: u8) -> bool {
    control_byte(&[value]).is_ok_and(|(_, (_, _, zeros))| zeros == 0)
}

#[derive(Clone, Debug)]
pub struct Link {
    /// The addresses that the module can be strapped to.
    candidates: Vec<u8>,
    /// The only candidate, or else the first that is sent a well-formed control byte and a byte after it.
    address: Option<u8>,
    addressed: Option<u8>,
    expect: Expect,
    dc: bool,
}

impl Link {
    pub fn new(candidates: Vec<u8>) -> Link {
        let address = candidates.first().copied().filter(|_| candidates.len() == 1);
        Link { candidates, address, addressed: None, expect: Expect::Nothing, dc: false }
    }

    /// The addresses that the module can have.
    pub fn candidates(&self) -> &[u8] {
        &self.candidates
    }

    /// The module's I2C address, once it is known. An answer alone does not show it, since another chip may give it.
    pub fn address(&self) -> Option<u8> {
        self.address
    }

    /// What the byte is to the module; `None` if it is for another device, or D/C# was not captured.
    #[inline]
    pub fn accept(&mut self, byte: &Byte) -> Option<Access> {
        let dc = if byte.ack.is_none() {
            byte.dc?
        } else if byte.is_address {
            return self.address_byte(byte);
        } else {
            match self.expect {
                Expect::Nothing => return None,
                Expect::Rest => {}
                Expect::One => self.expect = Expect::Control,
                Expect::Control => return self.control(byte.value),
            }
            if !byte.read {
                self.address = self.addressed;
            }
            self.dc
        };
        Some(match (byte.read, dc) {
            (false, false) => Access::Command,
            (false, true) => Access::Data,
            (true, false) => Access::ReadStatus,
            (true, true) => Access::ReadData,
        })
    }

    fn address_byte(&mut self, byte: &Byte) -> Option<Access> {
        let ours = self.address.map_or(self.candidates.contains(&byte.value), |address| address == byte.value);
        self.addressed = ours.then_some(byte.value);
        // A read has no control byte: the last D/C# written picks status or RAM.
        self.expect = match (ours, byte.read) {
            (false, _) => Expect::Nothing,
            (true, false) => Expect::Control,
            (true, true) => Expect::Rest,
        };
        ours.then_some(Access::Address)
    }

    fn control(&mut self, value: u8) -> Option<Access> {
        let (_, (continues, dc, zeros)) = control_byte(&[value]).ok()?;
        (self.expect, self.dc) = (if continues { Expect::One } else { Expect::Rest }, dc);
        if zeros != 0 && self.address.is_none() {
            // This is how a host speaks to another kind of chip.
            self.expect = Expect::Nothing;
        }
        Some(Access::Control { well_formed: zeros == 0 })
    }
}
