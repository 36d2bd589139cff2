//! Noticing that firmware has crashed, and finding out where (ARMv7-M, B1.5 and B3.2).

use probe_rs::{Core, CoreStatus, CoreType, Error, HaltReason, MemoryInterface, RegisterId};

use super::{Chip, HALT_LIMIT};
use crate::{Fault, Image};

const ICSR: u64 = 0xE000_ED04;
const CFSR: u64 = 0xE000_ED28;
const MMFAR: u64 = 0xE000_ED34;
const BFAR: u64 = 0xE000_ED38;
const DEMCR: u64 = 0xE000_EDFC;

/// In ICSR, the number of the exception that the core is handling.
const VECTACTIVE: u32 = 0x1FF;
/// The vector catches in DEMCR. ARMv6-M has only the first.
const CATCH_HARD_FAULT: u32 = 1 << 10;
const CATCH_CONFIGURABLE_FAULTS: u32 = 0x3F0;
/// In CFSR, whether MMFAR or BFAR holds the address of the access.
const MMARVALID: u32 = 1 << 7;
const BFARVALID: u32 = 1 << 15;

const MAIN_STACK_POINTER: RegisterId = RegisterId(17);
const PROCESS_STACK_POINTER: RegisterId = RegisterId(18);
/// In the link register of a handler, whether the interrupted code used the process stack.
const USED_PROCESS_STACK: u32 = 1 << 2;
/// Where the PC is among the registers that an exception pushes.
const STACKED_PC_OFFSET: u64 = 24;

/// The bits of CFSR, with what each means.
const CAUSES: [(u32, &str); 12] = [
    (1 << 0, "a jump into memory that may not be executed"),
    (1 << 1, "an access that the MPU forbids"),
    (1 << 4 | 1 << 12 | 1 << 20, "a stack overflow"),
    (1 << 8, "a jump to an address with no memory"),
    (1 << 9, "a bus error"),
    (1 << 10, "a bus error in an earlier store"),
    (1 << 16, "an undefined instruction, which is how many panic handlers end"),
    (1 << 17, "a jump to an address without the Thumb bit"),
    (1 << 18, "an invalid return from an exception"),
    (1 << 19, "a floating-point instruction with the FPU off"),
    (1 << 24, "an unaligned access"),
    (1 << 25, "a division by zero"),
];

/// A fault that a core has taken.
#[derive(Clone, Debug)]
pub(crate) struct Crash {
    /// Such as "HardFault".
    exception: &'static str,
    core: usize,
    place: Place,
    /// The Configurable Fault Status Register, or zero on a core that has none.
    status: u32,
    /// The address of the load or store that failed.
    accessed: Option<u32>,
}

#[derive(Clone, Copy, Debug)]
enum Place {
    /// The instruction that faulted.
    Instruction(u64),
    /// Where the core was when it was found in the fault handler.
    Handler(u64),
    /// The stack pointer, which points outside memory, so that the faulting address was never saved.
    LostStack(u64),
    Unknown,
}

impl Crash {
    /// What happened and where, with the function's name if the image has symbols.
    pub fn describe(&self, image: &Image) -> String {
        let named = |address: u64| match image.function_at(address) {
            Some(function) => format!("{address:#010x} in `{function}`"),
            None => format!("{address:#010x}"),
        };
        let mut text = self.exception.to_owned();
        if self.core > 0 {
            text += &format!(" on core {}", self.core);
        }
        text += &match self.place {
            Place::Instruction(address) => format!(" at {}", named(address)),
            Place::Handler(address) => format!(", whose handler was running at {}", named(address)),
            Place::LostStack(pointer) => format!(" with the stack pointer at {pointer:#010x}, outside RAM"),
            Place::Unknown => String::new(),
        };
        let causes: Vec<&str> =
            CAUSES.iter().filter(|(bits, _)| self.status & bits != 0).map(|(_, cause)| *cause).collect();
        if !causes.is_empty() {
            text += &format!(", caused by {}", causes.join(" and "));
        }
        if let Some(address) = self.accessed {
            text += &format!(" at address {address:#010x}");
        }
        text
    }
}

impl Chip {
    /// Whether a crash of this chip's firmware can be seen. probe-rs catches faults only on a Cortex-M.
    pub fn shows_crashes(&mut self) -> Result<bool, Fault> {
        Ok(self.core()?.core_type().is_cortex_m())
    }

    /// The crash of any core but the first, which [`find_crash`] watches more often.
    pub fn find_crash_of_other_cores(&mut self) -> Option<Crash> {
        let mut found = None;
        self.on_other_cores("examine", |core| {
            let status = core.status()?;
            found = find_crash(core, status)?.or(found.take());
            Ok(())
        });
        found
    }
}

/// Makes the core halt as it enters a fault handler, while the faulting address is still on top of the stack.
pub(super) fn catch_faults(core: &mut Core) -> Result<(), Error> {
    let catches = match core.core_type() {
        CoreType::Armv6m => CATCH_HARD_FAULT,
        other if other.is_cortex_m() => CATCH_HARD_FAULT | CATCH_CONFIGURABLE_FAULTS,
        _ => return Ok(()),
    };
    let demcr = core.read_word_32(DEMCR)?;
    if demcr & catches == catches { Ok(()) } else { core.write_word_32(DEMCR, demcr | catches) }
}

/// The crash of a core whose `status` was just read. A core that has not crashed is not disturbed.
pub(crate) fn find_crash(core: &mut Core, status: CoreStatus) -> Result<Option<Crash>, Error> {
    if !core.core_type().is_cortex_m() {
        if status != CoreStatus::Halted(HaltReason::Exception) {
            return Ok(None);
        }
        let place = Place::Instruction(core.read_core_reg(core.program_counter().id())?);
        return Ok(Some(Crash { exception: "an exception", core: core.id(), place, status: 0, accessed: None }));
    }
    // Firmware that overwrites DEMCR undoes the vector catch. So that is set again, and the active exception decides.
    catch_faults(core)?;
    let exception = match core.read_word_32(ICSR)? & VECTACTIVE {
        _ if status == CoreStatus::LockedUp => "a lockup",
        3 => "HardFault",
        4 => "MemManage fault",
        5 => "BusFault",
        6 => "UsageFault",
        7 => "SecureFault",
        _ => return Ok(None),
    };
    let place = match status {
        CoreStatus::LockedUp => Place::Unknown,
        CoreStatus::Halted(HaltReason::Exception | HaltReason::Multiple) => faulting_instruction(core)?,
        _ => Place::Handler(core.halt(HALT_LIMIT)?.pc),
    };
    let status = if core.core_type() == CoreType::Armv6m { 0 } else { core.read_word_32(CFSR)? };
    let address_register = [(BFARVALID, BFAR), (MMARVALID, MMFAR)].into_iter().find(|(valid, _)| status & valid != 0);
    let accessed = address_register.map(|(_, register)| core.read_word_32(register)).transpose()?;
    Ok(Some(Crash { exception, core: core.id(), place, status, accessed }))
}

/// Reads the address from the stack of a core that is halted at the first instruction of a fault handler.
fn faulting_instruction(core: &mut Core) -> Result<Place, Error> {
    let link: u32 = core.read_core_reg(core.return_address().id())?;
    let stack = if link & USED_PROCESS_STACK == 0 { MAIN_STACK_POINTER } else { PROCESS_STACK_POINTER };
    let pointer: u64 = core.read_core_reg(stack)?;
    Ok(match core.read_word_32(pointer + STACKED_PC_OFFSET) {
        Ok(address) => Place::Instruction(address.into()),
        Err(_) => Place::LostStack(pointer),
    })
}
