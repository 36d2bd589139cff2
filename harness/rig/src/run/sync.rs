//! Adds the sync pulse that a scope waits for to a scenario that has none.

use guardband_targets::{Scenario, Step};
use guardband_trace::Time;

use crate::Fault;

/// The length of the firmware's sync pulse.
pub(crate) const SYNC_PULSE: Time = Time::us(10);
/// Starting and ending the pulse takes a few microseconds more. A shorter wait than this may be the very time that the
/// case is about, and is left as it is.
const SHORTEST_WAIT: Time = Time::us(100);

/// The scenario with a sync pulse in place of the end of the first wait that leads up to a transfer.
pub(super) fn with_sync_pulse(scenario: &Scenario) -> Result<Scenario, Fault> {
    let mut steps = scenario.steps.clone();
    let leads_to_transfer = |rest: &[Step]| {
        let next = rest.iter().find(|step| !matches!(step, Step::Timing(_)));
        matches!(next, Some(Step::Write { .. } | Step::Read { .. }))
    };
    for (index, step) in scenario.steps.iter().enumerate() {
        if let Step::Wait(time) = *step
            && time >= SHORTEST_WAIT
            && leads_to_transfer(&scenario.steps[index + 1..])
        {
            steps.splice(index..=index, [Step::Wait(time - SYNC_PULSE), Step::Sync]);
            return Ok(Scenario { steps, ..scenario.clone() });
        }
    }
    Err(Fault::refused(
        format!("the rig waits for a sync pulse, and no transfer of this case follows a wait of {SHORTEST_WAIT}"),
        "add the step `sync` before the transfer that the scope is to record",
    ))
}

#[cfg(test)]
mod tests {
    use guardband_decode::Bus;
    use guardband_targets::Target;

    use super::*;

    fn synced(steps: &[Step]) -> Result<Vec<Step>, Fault> {
        with_sync_pulse(&Scenario { bus: Bus::I2c, address: 0x3C, steps: steps.to_vec() }).map(|it| it.steps)
    }

    #[test]
    fn the_pulse_takes_its_time_from_a_long_wait_and_never_from_a_short_one() {
        let write = || Step::Write { to: Target::Command, bytes: vec![0xAE] };
        let wait = |microseconds| Step::Wait(Time::us(microseconds));
        assert_eq!(
            synced(&[wait(5000), Step::EnableBus, wait(2), write(), wait(300), write()]).unwrap(),
            [wait(5000), Step::EnableBus, wait(2), write(), wait(290), Step::Sync, write()]
        );
        assert!(synced(&[wait(2), write()]).unwrap_err().remedy.contains("`sync`"));
    }
}
