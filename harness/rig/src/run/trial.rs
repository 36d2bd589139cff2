//! A short capture with nothing powered. Many drivers refuse their settings, or overrun, only once they have started.

use std::time::Duration;

use guardband_trace::Time;

use super::recorder::{Destination, Recorder};
use crate::device::Device;
use crate::parts::host_time;
use crate::{Bench, Fault, Instrument, Request, Setup};

const LENGTH: Time = Time::ms(100);
/// What an instrument that must be told a length is told, so that it surely outlasts the capture.
const REQUESTED: Time = Time::ms(500);
/// How often the wait for the end of the capture looks whether the instrument has gone silent.
const LOOK: Duration = Duration::from_millis(20);

impl Bench {
    /// Sets the instrument up, arms it, and checks its samples. One that waits for a trigger is only armed.
    pub(crate) async fn try_capture(
        &self,
        setup: &Setup,
        instrument: &Device<Box<dyn Instrument>>,
    ) -> Result<(), Fault> {
        let request = Request { duration: REQUESTED, folder: std::env::temp_dir() };
        instrument.call("being set up", self.limit(), move |it| it.prepare(&request)).await?;
        let asked = self.clock.now();
        let capture = instrument.call("being armed", self.limit(), |it| it.arm()).await?;
        let nowhere = Destination { path: None, outlet: None, simulated: self.simulated };
        let mut recorder =
            Recorder::start(0, &with_each_channel_once(setup), capture, (asked, self.clock.now()), nowhere);
        let result = if setup.window.is_some() { Ok(()) } else { self.record(&mut recorder, instrument).await };
        recorder.give_up();
        recorder.salvage().await;
        result
    }

    async fn record(&self, recorder: &mut Recorder, instrument: &Device<Box<dyn Instrument>>) -> Result<(), Fault> {
        const STEP: Time = Time::ms(2);
        while self.clock.now() - recorder.armed() < LENGTH {
            self.clock.wait(STEP);
            instrument.call("being read", self.limit(), |it| it.poll()).await?;
            recorder.check(self.clock.now(), self.patience)?;
        }
        recorder.stop(self.clock.now());
        while recorder.finished(self.clock.now(), self.patience, host_time(REQUESTED))?.is_none() {
            recorder.ending(LOOK).await;
        }
        Ok(())
    }
}

/// A channel may have a role on each bus, and a capture can give it only one.
fn with_each_channel_once(setup: &Setup) -> Setup {
    let mut single = Setup { wires: Vec::new(), ..setup.clone() };
    for wire in &setup.wires {
        if !single.wires.iter().any(|other| other.channel == wire.channel) {
            single.wires.push(wire.clone());
        }
    }
    single
}
