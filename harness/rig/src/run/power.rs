//! Switching the module's rails, and making them safe.

use std::ops::ControlFlow;

use guardband_decode::Role;
use guardband_trace::{Time, Volts};

use super::attempt::Attempt;
use crate::Fault;

/// How long a supply may take to reach its voltage, and how often it is asked.
const SETTLING: (Time, Time) = (Time::ms(2000), Time::ms(20));
/// How long a rail behind a load switch is given to rise.
const RAMP: Time = Time::ms(10);

impl Attempt<'_> {
    /// Sets every supply, and turns on those that a load switch still holds back.
    pub async fn set_supplies(&mut self) -> Result<(), Fault> {
        self.bench.off_since = None;
        for &(role, volts, limit) in &self.plan.rails {
            let Some(rail) = self.bench.rail(role) else { continue };
            let Some(supply) = &rail.supply else { continue };
            supply.call("being set", self.bench.limit(), move |supply| supply.set(volts, limit)).await?;
            if rail.load_switch {
                self.switch_supply(role, true).await?;
            }
        }
        Ok(())
    }

    /// Fails unless each supply that should be on all through the job still delivers.
    pub async fn confirm_supplies(&self) -> Result<(), Fault> {
        for &(role, volts, _) in self.plan.rails.iter().filter(|rail| self.bench.pin(rail.0).is_some()) {
            self.confirm(role, volts, Time::ZERO).await?;
        }
        Ok(())
    }

    pub async fn switch_supply(&self, role: Role, on: bool) -> Result<(), Fault> {
        let Some(supply) = self.bench.rail(role).and_then(|rail| rail.supply.as_ref()) else { return Ok(()) };
        let doing = if on { "switching on" } else { "switching off" };
        tracing::debug!("{doing} the {} supply", role.pin());
        supply.call(doing, self.bench.limit(), move |supply| supply.switch(on)).await?;
        match self.plan.volts(role) {
            Some(volts) if on => self.confirm(role, volts, SETTLING.0).await,
            _ => Ok(()),
        }
    }

    async fn confirm(&self, role: Role, wanted: Volts, limit: Time) -> Result<(), Fault> {
        let Some(supply) = self.bench.rail(role).and_then(|rail| rail.supply.as_ref()) else { return Ok(()) };
        let deadline = self.now() + limit;
        loop {
            let reading = supply.call("measuring", self.bench.limit(), |supply| supply.measure()).await?;
            match reading.filter(|volts| (volts.0 - wanted.0).abs() > 0.03 * wanted.0 + 0.05) {
                None => return Ok(()),
                Some(volts) if self.now() >= deadline => {
                    return Err(Fault::new(
                        format!("the {} supply delivers {volts}, not {wanted}", role.pin()),
                        "it may be limiting its current: look for a short, and check the rail's `output`",
                    ));
                }
                Some(_) => self.wait(SETTLING.1).await?,
            }
        }
    }

    /// Brings a rail up with no help from the firmware.
    pub async fn power(&self, role: Role) -> Result<(), Fault> {
        match self.bench.pin(role) {
            Some(pin) => self.poke(pin.drive(true).into()).await?,
            None => self.switch_supply(role, true).await?,
        }
        self.wait(RAMP).await
    }

    /// The datasheets' order, from any state: display off, panel rails off, the delay, lines released, VDD off.
    ///
    /// The core is halted and its pins are written through the probe, so this works with hung firmware. The display
    /// is turned off by RES#. No failure stops the steps after it.
    pub async fn power_down(&mut self) -> Result<(), Fault> {
        tracing::debug!("powering the module down");
        let mut chip_fault = self.halt_and_reset_module().await.err();
        if chip_fault.is_some() && self.started {
            // Only the probe can open the load switches, so it gets a second chance.
            self.recover_probe().await;
            chip_fault = async { self.attach().await.and(self.halt_and_reset_module().await) }.await.err();
        }
        let mut order: Vec<Role> = self.bench.rails.iter().map(|rail| rail.role).collect();
        let place = |role: &Role| self.job.rails.iter().rev().position(|setpoint| setpoint.role == *role);
        order.sort_by_key(|role| (*role == Role::Vdd, place(role)));

        let (mut first_fault, mut maybe_on) = (None, Vec::new());
        for role in order {
            let mut writes = Vec::new();
            if role == Role::Vdd {
                let _ = self.wait(self.job.power_down_delay).await;
                writes.extend(self.job.lines.iter().filter_map(|line| Some(self.bench.pin(*line)?.release())));
            }
            writes.extend(self.bench.pin(role).iter().flat_map(|pin| pin.drive(false)));
            if chip_fault.is_none() {
                chip_fault = self.poke(writes).await.err();
            }
            let has_supply = self.bench.rail(role).is_some_and(|rail| rail.supply.is_some());
            let source = self.switch_supply(role, false).await;
            let opened = self.bench.pin(role).is_some() && chip_fault.is_none();
            if !(opened || has_supply && source.is_ok()) {
                maybe_on.push(role);
            }
            first_fault = first_fault.or(source.err());
        }
        if chip_fault.is_none() {
            self.collect_log().await;
            chip_fault = self.on_chip("parking the core", |chip| chip.park()).await.err();
        }
        self.conclude_power_down(maybe_on, chip_fault.or(first_fault))
    }

    async fn halt_and_reset_module(&self) -> Result<(), Fault> {
        self.on_chip("halting", |chip| chip.halt()).await?;
        match self.bench.pin(Role::Res) {
            Some(reset) => self.poke(reset.drive(false).into()).await?,
            // Only a reset releases the pins of an unknown board. A pull-down on RES# then turns the display off.
            None if self.bench.board.is_none() => self.on_chip("resetting", |chip| chip.reset()).await?,
            None => return Ok(()),
        }
        let _ = self.wait(Time::ms(1)).await;
        Ok(())
    }

    /// Searches RAM for a log that no symbol points to. That takes seconds, so it waits until the rails are off, and
    /// it gives way to a cancel. A failure costs only the log.
    async fn collect_log(&self) {
        while !self.is_cancelled() {
            match self.with_log(|memory, log| log.collect_step(&mut memory.0)).await {
                Ok(ControlFlow::Continue(())) => {}
                Ok(ControlFlow::Break(())) => return,
                Err(fault) => return tracing::warn!("the firmware's log was not read: {}", fault.cause),
            }
        }
    }
}
