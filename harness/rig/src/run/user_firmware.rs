//! Running a user's own firmware, and watching it through the probe.

use guardband_trace::Time;

use super::attempt::Attempt;
use super::enable_pins::HeldPins;
use super::stimulus::{TICK, hung};
use crate::chip::{Crash, find_crash, lost};
use crate::{Fault, Until};

/// What one look at the running firmware showed.
struct Look {
    is_halted: bool,
    awaits_text: bool,
    log_is_found: bool,
    log_is_undecodable: bool,
}

/// The run of a user's firmware that is under way.
struct Run {
    began: Time,
    held_pins: HeldPins,
}

impl Attempt<'_> {
    /// Runs the firmware until it has done what the case asks, and then through the job's tail.
    pub async fn run_user_firmware(&mut self, until: &Until, switches_rails: bool) -> Result<(), Fault> {
        self.note_limits_of_the_chip().await?;
        let mut held_pins = HeldPins::default();
        for &(role, ..) in &self.plan.rails {
            match self.bench.pin(role) {
                Some(_) if switches_rails => continue,
                Some(pin) => held_pins.add(role, pin),
                // No firmware can switch a rail that has no enable pin.
                None => {}
            }
            self.power(role).await?;
        }
        self.poke(held_pins.marks()).await?;
        self.on_chip("starting the firmware", |chip| chip.run()).await?;
        let run = Run { began: self.now(), held_pins };
        tracing::info!(?until, "the firmware has started");

        let ended = match until {
            Until::Elapsed(length) => self.watch_for(&run, *length).await,
            Until::Logged(text) => self.watch_until_logged(&run, text).await,
        };
        if ended.is_ok() {
            // The tail is part of the capture, so a crash in it counts too.
            self.pass(self.job.tail).await?;
            self.look(&run).await?;
        }
        // A crash of another core is also the likely reason for a text that never came.
        match self.on_chip("watching the firmware", |chip| Ok(chip.find_crash_of_other_cores())).await {
            Ok(Some(crash)) => Err(self.crashed(&crash, run.began)),
            examined => ended.and(examined.map(drop)),
        }
    }

    /// Test firmware often ends on a breakpoint, so a halt is only noted here.
    async fn watch_for(&mut self, run: &Run, length: Time) -> Result<(), Fault> {
        let end = run.began + length;
        let mut halted_after = None;
        while self.now() < end {
            self.tick(TICK.min(end - self.now())).await?;
            if self.look(run).await?.is_halted {
                halted_after.get_or_insert(self.now() - run.began);
            }
        }
        self.record.notes.extend(halted_after.map(|elapsed| {
            format!("The firmware halted within {elapsed}, on a breakpoint or a semihosting call, and stayed halted.")
        }));
        Ok(())
    }

    async fn watch_until_logged(&mut self, run: &Run, text: &str) -> Result<(), Fault> {
        let timeout = self.job.timeout;
        loop {
            self.tick(TICK.min(run.began + timeout - self.now())).await?;
            let look = self.look(run).await?;
            let elapsed = self.now() - run.began;
            if !look.awaits_text {
                return Ok(());
            }
            // A halted firmware may have logged the text in a place that the search has yet to reach.
            if look.is_halted && look.log_is_found {
                let cause = format!("the firmware halted after {elapsed} and had not logged `{text}`");
                return Err(Fault::new(cause, "read its log in the report"));
            }
            if elapsed >= timeout {
                return Err(self.timed_out(&look, text));
            }
        }
    }

    fn timed_out(&self, look: &Look, text: &str) -> Fault {
        let name = &self.plan.image.name;
        let timeout = self.job.timeout;
        if look.log_is_undecodable {
            Fault::firmware(
                format!("`{text}` was not seen, because the firmware logs with defmt and {name} has no defmt table"),
                "give the firmware's ELF file, with its symbols",
            )
        } else if look.log_is_found {
            hung(format!("it did not log `{text}` within {timeout}"))
        } else {
            Fault::new(
                format!("no RTT log was found in RAM within {timeout}, so `{text}` was not seen"),
                "give the firmware's ELF file, whose symbols say where the log is, or raise the case's `timeout`",
            )
        }
    }

    /// Reads the log, and fails if the firmware has crashed or has taken an enable pin.
    async fn look(&self, run: &Run) -> Result<Look, Fault> {
        let held_pins = run.held_pins.clone();
        let seen = self.with_log(move |memory, log| {
            let core = &mut memory.0;
            let status = core.status().map_err(lost("watching the firmware"))?;
            let crash = find_crash(core, status).map_err(lost("watching the firmware"))?;
            // A crash may have overwritten the log's pointers, and must not then be taken for a failed probe.
            let polled = log.poll(core);
            if crash.is_none() {
                polled?;
            }
            let look = Look {
                is_halted: status.is_halted(),
                awaits_text: log.is_waiting(),
                log_is_found: log.is_found(),
                log_is_undecodable: log.has_undecodable_channel,
            };
            Ok((look, crash, held_pins.find_lost(core)?))
        });
        match seen.await? {
            (_, Some(crash), _) => Err(self.crashed(&crash, run.began)),
            (_, _, Some(pin)) => Err(pin.fault(self.now() - run.began)),
            (look, None, None) => Ok(look),
        }
    }

    /// The fault for a crash of firmware that was started at `began`.
    pub fn crashed(&self, crash: &Crash, began: Time) -> Fault {
        let image = &self.plan.image;
        let cause = format!("the firmware crashed within {}: {}", self.now() - began, crash.describe(image));
        tracing::warn!("{cause}");
        Fault::firmware(cause, "read its log in the report, and look the address up with addr2line")
    }

    /// Tells the report's reader what the bench cannot see or undo on this chip and board.
    async fn note_limits_of_the_chip(&mut self) -> Result<(), Fault> {
        if !self.on_chip("examining the core", |chip| chip.shows_crashes()).await? {
            self.record.notes.push(
                "The probe cannot see a crash on this kind of core. To be sure that the firmware ran to its end, \
                 let the case wait `until` it logs a text."
                    .into(),
            );
        }
        if self.on_chip("reading the watchdog", |chip| chip.watchdog_is_running()).await? {
            self.record.notes.push(
                "The chip's watchdog was already running when the firmware started. Earlier firmware started it, \
                 and only switching the board off stops it."
                    .into(),
            );
        }
        if self.bench.board.is_none() && self.plan.rails.len() > 1 {
            self.record.notes.push(
                "The rig names no `board`, so the bench cannot drive RES# when it powers the module down. It resets \
                 the chip first, which turns the display off only if RES# has a pull-down."
                    .into(),
            );
        }
        Ok(())
    }
}
