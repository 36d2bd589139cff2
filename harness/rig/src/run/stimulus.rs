//! Booting the firmware, and playing a scenario on the reference firmware.

use std::sync::Arc;

use guardband_targets::{Program as Compiled, Status};
use guardband_trace::Time;

use super::attempt::Attempt;
use crate::Fault;
use crate::chip::{Mailbox, find_crash, lost};

/// The bench time between two looks at the firmware.
pub(super) const TICK: Time = Time::ms(2);
/// How long the reference firmware may take to boot, or to show life beyond its scenario's own length.
const GRACE: Time = Time::ms(500);

pub(super) fn hung(cause: String) -> Fault {
    Fault::new(
        format!("the firmware hung: {cause}"),
        "read its log in the report, and check the board's power and crystal",
    )
}

impl Attempt<'_> {
    /// Leaves the reference firmware waiting for its start, or the user's waiting at its first instruction.
    pub async fn boot(&mut self) -> Result<(), Fault> {
        self.on_chip("resetting", |chip| chip.reset()).await?;
        while self.with_log(|memory, log| log.clear_step(&mut memory.0)).await?.is_continue() {}
        let Some(compiled) = self.plan.compiled.clone() else { return Ok(()) };
        let program = compiled.clone();
        self.on_chip("loading the scenario", move |chip| program.load(&mut chip.mailbox()?)).await?;
        self.on_chip("starting the firmware", |chip| chip.run()).await?;
        let began = self.now();
        while self.status(&compiled).await? != Status::Ready {
            if self.now() - began > GRACE {
                return Err(match &self.job.reference {
                    None => hung(format!("it did not answer within {GRACE} of its reset")),
                    Some(image) => Fault::refused(
                        format!("{} does not play scenarios, and this case has steps", image.name),
                        "give a build of the reference firmware, or use a case with `firmware: { for: 1 s }`",
                    ),
                });
            }
            self.tick(TICK).await?;
        }
        Ok(())
    }

    async fn status(&self, compiled: &Arc<Compiled>) -> Result<Status, Fault> {
        let program = compiled.clone();
        self.with_log(move |memory, log| {
            let status = program.status(memory)?;
            log.poll(&mut memory.0).map(|()| status)
        })
        .await
    }

    /// Plays the scenario to its end, and then lets the job's tail pass.
    pub async fn play(&mut self, compiled: &Arc<Compiled>) -> Result<(), Fault> {
        let command = |send: fn(&Compiled, &mut Mailbox) -> Result<(), Fault>| {
            let program = compiled.clone();
            move |chip: &mut crate::chip::Chip| send(&program, &mut chip.mailbox()?)
        };
        self.on_chip("starting the scenario", command(|program, memory| program.start(memory))).await?;
        let began = self.now();
        let mut last = (Status::Ready, began);
        loop {
            self.tick(TICK).await?;
            let status = self.status(compiled).await?;
            let place = match status {
                Status::Done => break,
                Status::Switch { rail, on } => {
                    self.switch_supply(rail, on).await?;
                    self.on_chip("resuming the scenario", command(|program, memory| program.resume(memory))).await?;
                    last = (Status::Ready, self.now());
                    continue;
                }
                Status::ClockHeld { step } => {
                    return Err(Fault::new(
                        format!("SCL stayed low in step {}, so the scenario could not go on", step + 1),
                        "check that SCL has a pull-up to the module's VDD, that VDD is on, and that nothing shorts the line",
                    ));
                }
                Status::Refused | Status::Aborted { .. } => {
                    let remedy = "close any other debugger; if it recurs, report it as a bug";
                    return Err(Fault::new("the reference firmware gave the scenario up", remedy));
                }
                Status::Running { step, .. } => format!("in step {}", step + 1),
                Status::Ready | Status::Silent => "with no step under way".into(),
            };
            if status != last.0 {
                last = (status, self.now());
            } else if self.now() - last.1 > compiled.duration() + GRACE {
                self.fail_if_crashed(began).await?;
                return Err(hung(format!("it showed no life for {} {place}", self.now() - last.1)));
            }
            if self.now() - began > self.job.timeout {
                return Err(hung(format!("at the timeout of {} it was still {place}", self.job.timeout)));
            }
        }
        self.pass(self.job.tail).await
    }

    /// Reads what the module answered to a scenario. That can take seconds, so it must wait until the capture has
    /// stopped: meters would not be read meanwhile, and a capture of fixed length would run out.
    pub async fn fetch_answers(&mut self) -> Result<(), Fault> {
        let Some(program) = self.plan.compiled.clone() else { return Ok(()) };
        self.record.answers =
            self.on_chip("fetching the answers", move |chip| program.answers(&mut chip.mailbox()?)).await?;
        Ok(())
    }

    async fn fail_if_crashed(&self, began: Time) -> Result<(), Fault> {
        let crash = self.on_chip("watching the firmware", |chip| {
            let mut core = chip.core()?;
            core.status().and_then(|status| find_crash(&mut core, status)).map_err(lost("watching the firmware"))
        });
        crash.await?.map_or(Ok(()), |crash| Err(self.crashed(&crash, began)))
    }
}
