//! The microcontroller, through probe-rs: attaching, resetting, pins and memory.

mod crash;
#[cfg(test)]
mod dry_run;
mod flash;
mod park;
mod registry;

use std::time::Duration;

use guardband_targets::Memory;
use probe_rs::architecture::arm::ArmError;
use probe_rs::probe::Probe;
use probe_rs::{Core, MemoryInterface, Permissions, Session};

pub(crate) use self::crash::{Crash, find_crash};
use self::registry::REGISTRY;
pub(crate) use self::registry::{is_nrf52, register_plugins, target};
use crate::Fault;
use crate::fault::chain;

const HALT_LIMIT: Duration = Duration::from_secs(2);
const WIRING: &str = "check the probe's USB cable, the SWD wires and the board's power";

/// `doing` completes "the probe failed while ...".
pub(crate) fn lost(doing: &'static str) -> impl Fn(probe_rs::Error) -> Fault {
    move |why| Fault::new(format!("the probe failed while {doing}: {}", chain(&why)), WIRING)
}

/// A chip that a probe is attached to.
pub(crate) struct Chip {
    session: Session,
    /// The firmware's first instruction, while the core feeds the watchdog in place of waiting there.
    deferred_entry: Option<u64>,
}

/// Why a probe could not attach.
pub(crate) enum AttachError {
    /// Only erasing the whole chip would let the probe in, and that was not allowed.
    Locked,
    Failed(Fault),
}

impl From<AttachError> for Fault {
    fn from(error: AttachError) -> Fault {
        match error {
            AttachError::Locked => Fault::new(
                "the chip is locked against debug probes, and only erasing all of it unlocks it",
                "set `probe: { allow-erase-all: true }` in the rig file, and `run` will erase and unlock it",
            ),
            AttachError::Failed(fault) => fault,
        }
    }
}

impl Chip {
    /// Leaves the core halted, with its pins as they were unless `under_reset`.
    pub fn attach(probe: Probe, chip: &str, under_reset: bool, erase_all: bool) -> Result<Chip, Fault> {
        let permissions = if erase_all { Permissions::new().allow_erase_all() } else { Permissions::new() };
        Ok(Chip::attach_with(probe, chip, under_reset, permissions)?)
    }

    /// As [`Chip::attach`], and tells a locked chip from other failures.
    pub fn attach_with(
        probe: Probe,
        chip: &str,
        under_reset: bool,
        permissions: Permissions,
    ) -> Result<Chip, AttachError> {
        tracing::debug!(probe = probe.get_name(), chip, under_reset, "attaching");
        let target = target(chip).map_err(AttachError::Failed)?;
        let attach = if under_reset { Probe::attach_under_reset_with_registry } else { Probe::attach_with_registry };
        let session = attach(probe, target, permissions, &REGISTRY).map_err(|why| match why {
            probe_rs::Error::MissingPermissions(_) | probe_rs::Error::Arm(ArmError::MissingPermissions(_)) => {
                AttachError::Locked
            }
            why => AttachError::Failed(Fault::new(
                format!("the probe cannot reach the {chip}: {}", chain(&why)),
                format!(
                    "{WIRING}; if its firmware sleeps or takes the debug pins, set \
                     `probe: {{ connect-under-reset: true }}`"
                ),
            )),
        })?;
        let mut chip = Chip { session, deferred_entry: None };
        chip.halt_first_core().map_err(AttachError::Failed)?;
        Ok(chip)
    }

    /// The first core, which boots the firmware.
    pub fn core(&mut self) -> Result<Core<'_>, Fault> {
        self.session.core(0).map_err(lost("reaching the core"))
    }

    /// Stops the firmware on every core, and leaves the pins as they are. Only a reset starts it again.
    pub fn halt(&mut self) -> Result<(), Fault> {
        self.halt_first_core()?;
        self.on_other_cores("halt", |core| core.halt(HALT_LIMIT).map(drop));
        self.deferred_entry = None;
        if self.watchdog_is_running()? {
            self.start_feeding_watchdog()?;
        }
        Ok(())
    }

    /// Resets the chip. Its firmware waits at its first instruction for [`Chip::run`].
    pub fn reset(&mut self) -> Result<(), Fault> {
        let entry = self.core()?.reset_and_halt(HALT_LIMIT).map_err(lost("resetting the chip"))?.pc;
        self.deferred_entry = None;
        if self.watchdog_is_running()? {
            self.start_feeding_watchdog()?;
            self.deferred_entry = Some(entry);
        }
        Ok(())
    }

    /// Starts the firmware after a reset. A fault halts it where the core can do that.
    pub fn run(&mut self) -> Result<(), Fault> {
        if let Some(entry) = self.deferred_entry.take() {
            self.stop_feeding_watchdog(entry)?;
        }
        self.on_other_cores("start", |core| {
            crash::catch_faults(core)?;
            // On some chips a reset of the first core leaves the others halted.
            if core.core_halted()? { core.run() } else { Ok(()) }
        });
        let mut core = self.core()?;
        crash::catch_faults(&mut core).and_then(|()| core.run()).map_err(lost("starting the firmware"))
    }

    /// Writes peripheral registers, as address and value.
    pub fn poke(&mut self, writes: &[(u32, u32)]) -> Result<(), Fault> {
        let mut core = self.core()?;
        let written = writes.iter().try_for_each(|&(address, value)| core.write_word_32(address.into(), value));
        written.and_then(|()| core.flush()).map_err(lost("setting a pin"))
    }

    /// The chip's memory, as the reference firmware's protocol uses it.
    pub fn mailbox(&mut self) -> Result<Mailbox<'_>, Fault> {
        self.core().map(Mailbox)
    }

    fn halt_first_core(&mut self) -> Result<(), Fault> {
        self.core()?.halt(HALT_LIMIT).map(drop).map_err(lost("halting the core"))
    }

    /// Applies `action` to each core but the first. Such a core may be switched off, so a failure is only logged.
    fn on_other_cores(&mut self, verb: &str, mut action: impl FnMut(&mut Core) -> Result<(), probe_rs::Error>) {
        for index in 1..self.session.target().cores.len() {
            if let Err(why) = self.session.core(index).and_then(|mut core| action(&mut core)) {
                tracing::debug!("cannot {verb} core {index}: {}", chain(&why));
            }
        }
    }
}

/// The first core, as the [`Memory`] in which the reference firmware's mailbox lies.
pub(crate) struct Mailbox<'a>(pub Core<'a>);

impl Memory for Mailbox<'_> {
    type Error = Fault;

    fn read(&mut self, address: u32, words: &mut [u32]) -> Result<(), Fault> {
        self.0.read_32(address.into(), words).map_err(lost("reading the firmware's state"))
    }

    fn write(&mut self, address: u32, words: &[u32]) -> Result<(), Fault> {
        self.0.write_32(address.into(), words).and_then(|()| self.0.flush()).map_err(lost("writing to the firmware"))
    }
}
