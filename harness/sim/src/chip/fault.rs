//! Why an instruction could not be executed: a real core would fault, or the emulator lacks something.

use super::system;

/// Bits of the Configurable Fault Status Register (ARMv7-M, B3.2.15).
const IBUSERR: u32 = 1 << 8;
const PRECISERR: u32 = 1 << 9;
const BFARVALID: u32 = 1 << 15;
const UNDEFINSTR: u32 = 1 << 16;

pub(super) enum Stop {
    /// A real core would take a HardFault.
    Fault(CoreFault),
    /// A real chip might go on. The text completes "at ADDRESS ...".
    NotEmulated(String),
}

#[derive(Clone, Copy)]
pub(super) enum CoreFault {
    UndefinedInstruction,
    /// A load or store at this address, where the chip has nothing.
    DataAccess(u32),
    InstructionFetch,
}

impl CoreFault {
    /// What the fault sets in CFSR.
    pub fn status(self) -> u32 {
        match self {
            CoreFault::UndefinedInstruction => UNDEFINSTR,
            CoreFault::DataAccess(_) => PRECISERR | BFARVALID,
            CoreFault::InstructionFetch => IBUSERR,
        }
    }
}

impl Stop {
    /// A failed load or store. `verb` completes "it ... ADDRESS".
    pub fn access(verb: &str, address: u32) -> Stop {
        if is_unmapped(address) {
            return Stop::Fault(CoreFault::DataAccess(address));
        }
        let name = system::name(address);
        Stop::NotEmulated(format!("it {verb} {address:#010x} ({name}), which the virtual bench does not emulate"))
    }

    /// A failed fetch of the instruction at this address.
    pub fn fetch(address: u32) -> Stop {
        if is_unmapped(address) { Stop::Fault(CoreFault::InstructionFetch) } else { "there is no code to run".into() }
    }

    /// An instruction that the emulator does not know. Only UDF is sure to be undefined on a Cortex-M4 too.
    pub fn unknown_instruction(encoding: u32) -> Stop {
        let is_udf = encoding >> 8 == 0xDE || encoding & 0xFFF0_F000 == 0xF7F0_A000;
        if is_udf {
            return Stop::Fault(CoreFault::UndefinedInstruction);
        }
        Stop::NotEmulated(format!("the instruction {encoding:#x} is undefined, or not one of ARMv7-M"))
    }
}

impl From<&str> for Stop {
    fn from(why: &str) -> Stop {
        Stop::NotEmulated(why.into())
    }
}

/// Whether the real chip has neither memory nor a peripheral at this address.
fn is_unmapped(address: u32) -> bool {
    matches!(address, 0x2004_0000..0x4000_0000 | 0x6000_0000..0xE000_0000)
}
