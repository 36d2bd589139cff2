//! One try of a job: safe rails, flash, arm, stimulus, stop, power down.

use std::path::Path;
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use guardband_decode::Role;
use guardband_trace::Time;
use tokio::task::JoinSet;

use super::feed::Live;
use super::plan::Plan;
use super::recorder::{Destination, Recorder, Recording};
use super::stimulus::TICK;
use crate::chip::{Chip, Mailbox};
use crate::device::Device;
use crate::parts::host_time;
use crate::rtt::Log;
use crate::{Bench, Control, Fault, Job, LeftOn, Program, Progress, Record, Request, Setup, Timebase, Until};

/// Flashing a large image through a slow probe takes many times as long as any other call.
const FLASH_PATIENCE: u32 = 30;
/// How often a wait for the end of the captures looks whether an instrument has gone silent.
const LOOK: Duration = Duration::from_millis(20);

pub(super) struct Attempt<'a> {
    pub bench: &'a mut Bench,
    pub job: &'a Job,
    pub plan: &'a Plan,
    pub record: Record,
    /// The module may have been powered since the last power-down.
    pub started: bool,
    control: &'a Control,
    chip: Device<Option<Chip>>,
    log: Arc<Mutex<Log>>,
    recorders: Vec<Recorder>,
}

impl<'a> Attempt<'a> {
    pub fn new(bench: &'a mut Bench, job: &'a Job, plan: &'a Plan, control: &'a Control) -> Attempt<'a> {
        let awaited = match &job.program {
            Program::User { until: Until::Logged(text), .. } => Some(text.as_str()),
            _ => None,
        };
        let (firmware_name, firmware_sha256) = (plan.image.name.clone(), plan.image.sha256.clone());
        let record = Record { chip: bench.chip.clone(), firmware_name, firmware_sha256, ..Record::default() };
        Attempt {
            bench,
            job,
            plan,
            record,
            started: false,
            control,
            chip: Device::new("the probe", None),
            log: Arc::new(Mutex::new(Log::new(&plan.image, awaited))),
            recorders: Vec::new(),
        }
    }

    /// Everything up to the verdict on the samples. [`Attempt::end`] must follow, however this ends.
    pub async fn run(&mut self, live: Option<Sender<Live>>) -> Result<Vec<Recording>, Fault> {
        // Rails that an earlier run left on go off even if the probe is missing, and a cancel does not cut that short.
        let attached = self.attach().await;
        if self.bench.off_since.is_none() {
            tracing::info!("switching the rails off, since their state is not known");
            self.report(Progress::MakingSafe);
            let safe = self.power_down().await;
            attached.and(safe)?;
        } else {
            attached?;
        }
        let control = self.control;
        tokio::select! {
            biased;
            () = control.cancel.cancelled() => Err(Fault::cancelled()),
            recordings = self.exercise(live) => recordings,
        }
    }

    async fn exercise(&mut self, live: Option<Sender<Live>>) -> Result<Vec<Recording>, Fault> {
        let (job, plan) = (self.job, self.plan);
        let flashed = self.bench.flashed.take();
        let expected = flashed.as_ref() == Some(&plan.image.sha256);
        let (flashing, preparing) = tokio::join!(self.flash(expected), self.prepare(&plan.setups, plan.duration));
        flashing?;
        tracing::info!(image = plan.image.name, sha256 = plan.image.sha256, "the firmware is on the chip");
        self.record.verified = true;
        self.bench.flashed = Some(plan.image.sha256.clone());
        preparing?;

        let cold_at = self.bench.off_since.take().unwrap_or(self.now()) + self.bench.discharge;
        self.boot().await?;
        self.set_supplies().await?;
        self.wait(cold_at - self.now()).await?;
        self.arm(&plan.setups, Some(&job.folder), live).await?;
        self.pass(TICK).await?;
        match (&job.program, &plan.compiled) {
            (Program::User { until, switches_rails, .. }, _) => self.run_user_firmware(until, *switches_rails).await?,
            (Program::Scenario(_), compiled) => self.play(compiled.as_ref().expect("a scenario is compiled")).await?,
        }
        let recordings = self.stop().await?;
        self.confirm_supplies().await?;
        self.fetch_answers().await?;
        self.distrust(&recordings).await?;
        self.record.notes.extend(plan.thresholds());
        Ok(recordings)
    }

    /// Powers down, stops what still records, and lets go of the chip.
    pub async fn end(&mut self) -> Result<(), Fault> {
        self.recorders.iter_mut().for_each(Recorder::give_up);
        let safe = if self.record.verified {
            tracing::info!("powering down");
            self.report(Progress::PoweringDown);
            self.power_down().await
        } else {
            // A chip that was half flashed, or not at all, must not run its old firmware. It may be past reach.
            let _ = self
                .chip
                .call("parking the core", self.bench.limit(), |chip| chip.as_mut().map_or(Ok(()), Chip::park))
                .await;
            Ok(())
        };
        for recorder in std::mem::take(&mut self.recorders) {
            self.record.captures.extend(recorder.salvage().await);
        }
        self.record.log = self.log.lock().unwrap_or_else(PoisonError::into_inner).text();
        self.detach().await;
        safe
    }

    /// Records how a power-down went. `unreached` are the rails that it could not switch off.
    pub fn conclude_power_down(&mut self, unreached: Vec<Role>, fault: Option<Fault>) -> Result<(), Fault> {
        let was_started = std::mem::take(&mut self.started);
        let on_before = self.bench.left_on.take().map(|left_on| left_on.rails).unwrap_or_default();
        let Some(fault) = fault else {
            tracing::debug!("every rail is off");
            self.bench.off_since = Some(self.now());
            return Ok(());
        };
        // A rail that nothing has switched on is still off, even if it cannot be reached now.
        let unreached = LeftOn { rails: unreached, cause: fault.cause.clone() };
        self.bench.left_on = unreached.only(|rail| was_started || on_before.contains(&rail));
        let Some(left_on) = &self.bench.left_on else { return Err(fault) };
        tracing::error!("{left_on}");
        Err(Fault::new(left_on, format!("switch the module off by hand; {}", fault.remedy)))
    }

    /// Resets whatever can be reset, before another try.
    pub async fn recover(&mut self) {
        self.recover_probe().await;
        for (_, instrument) in &self.bench.instruments {
            let reset = instrument.call("being reset", self.bench.limit(), |instrument| {
                instrument.recover();
                Ok(())
            });
            let _ = reset.await;
        }
    }

    pub async fn recover_probe(&mut self) {
        self.detach().await;
        let reset = self.bench.port.call("being reset", self.bench.limit(), |port| {
            port.recover();
            Ok(())
        });
        let _ = reset.await;
    }

    async fn detach(&mut self) {
        let chip = std::mem::replace(&mut self.chip, Device::new("the probe", None));
        let _ = chip.call("detaching", self.bench.limit(), |chip| Ok(chip.take().map(drop))).await;
    }

    pub async fn attach(&mut self) -> Result<(), Fault> {
        let (name, under_reset, erase_all) =
            (self.bench.chip.clone(), self.bench.connect_under_reset, self.bench.allow_erase_all);
        let attach =
            move |port: &mut Box<dyn crate::DebugPort>| Chip::attach(port.open()?, &name, under_reset, erase_all);
        tracing::debug!(chip = self.bench.chip, "attaching");
        let chip = self.bench.port.call("attaching", self.bench.limit(), attach).await?;
        self.chip = Device::new("the probe", Some(chip));
        Ok(())
    }

    async fn flash(&self, expected: bool) -> Result<(), Fault> {
        let (image, progress) = (self.plan.image.clone(), self.control.progress.clone());
        let flash = move |chip: &mut Option<Chip>| {
            attached(chip)?.flash(&image, expected, |part| progress(Progress::Flashing(part)))
        };
        self.chip.call("flashing", self.bench.patience * FLASH_PATIENCE, flash).await
    }

    /// Prepares the instruments side by side.
    pub async fn prepare(&self, setups: &[(usize, Setup)], duration: Time) -> Result<(), Fault> {
        let mut tasks = JoinSet::new();
        for (index, _) in setups {
            let (instrument, patience) = (self.bench.instruments[*index].1.clone(), self.bench.limit());
            let request = Request { duration, folder: self.job.folder.clone() };
            tasks.spawn(async move { instrument.call("being set up", patience, move |it| it.prepare(&request)).await });
        }
        tasks.join_all().await.into_iter().collect()
    }

    /// Starts recording, and saves to `folder` if there is one.
    pub async fn arm(
        &mut self,
        setups: &[(usize, Setup)],
        folder: Option<&Path>,
        live: Option<Sender<Live>>,
    ) -> Result<(), Fault> {
        let mut feed = Live::default();
        // Meters come last, since nothing reads them while another instrument is being armed.
        let (meters, others): (Vec<_>, Vec<_>) =
            setups.iter().partition(|(index, setup)| *index > 0 && matches!(setup.timebase, Timebase::Host(_)));
        for (index, setup) in others.into_iter().chain(meters) {
            tracing::debug!(instrument = setup.name, "arming");
            let asked = self.now();
            let capture =
                self.bench.instruments[*index].1.call("being armed", self.bench.limit(), |it| it.arm()).await?;
            let path = folder.map(|folder| folder.join(format!("{}.sr", setup.name)));
            let to =
                Destination { path, outlet: live.as_ref().map(|_| feed.outlet()), simulated: self.bench.simulated };
            self.recorders.push(Recorder::start(*index, setup, capture, (asked, self.now()), to));
        }
        self.started = true;
        if let Some(live) = live {
            let _ = live.send(feed);
        }
        Ok(())
    }

    /// Ends the captures, and waits until each is whole.
    pub async fn stop(&mut self) -> Result<Vec<Recording>, Fault> {
        tracing::debug!("stopping the captures");
        self.poll_meters().await?;
        let now = self.now();
        self.recorders.iter_mut().for_each(|recorder| recorder.stop(now));
        // An instrument that was told a length may go on for the rest of it.
        let rest = host_time(self.plan.duration - (now - self.recorders[0].armed()));
        // All are watched together, since one that is silent may hold the consumer up, and through it the others.
        let mut recordings = loop {
            let ends = self.recorders.iter().map(|recorder| recorder.finished(self.now(), self.bench.patience, rest));
            let ends = ends.collect::<Result<Vec<_>, _>>()?;
            match ends.iter().position(Option::is_none) {
                Some(busy) => self.recorders[busy].ending(LOOK).await,
                None => break ends.into_iter().flatten().collect::<Vec<_>>(),
            }
        };
        self.recorders.clear();
        recordings.sort_by_key(|recording| recording.index);
        self.record.captures.extend(recordings.iter().filter_map(Recording::file));
        Ok(recordings)
    }

    /// Lets `span` pass in ticks.
    pub async fn pass(&mut self, span: Time) -> Result<(), Fault> {
        let until = self.now() + span;
        while self.now() < until {
            self.tick(TICK.min(until - self.now())).await?;
        }
        Ok(())
    }

    /// Lets a little time pass, and fails as soon as an instrument has.
    pub async fn tick(&mut self, span: Time) -> Result<(), Fault> {
        self.wait(span).await?;
        if let Some(fault) = self.bench.clock.fault() {
            return Err(fault);
        }
        let now = self.now();
        if let Some(first) = self.recorders.first() {
            self.report(Progress::Running(now - first.armed()));
        }
        self.recorders.iter().try_for_each(|recorder| recorder.check(now, self.bench.patience))
    }

    async fn poll_meters(&self) -> Result<(), Fault> {
        for recorder in self.recorders.iter().filter(|recorder| recorder.is_polled()) {
            self.bench.instruments[recorder.index]
                .1
                .call("being read", self.bench.limit(), |meter| meter.poll())
                .await?;
        }
        Ok(())
    }

    /// Waits on the bench's clock, and reads the meters meanwhile.
    pub async fn wait(&self, span: Time) -> Result<(), Fault> {
        let until = self.now() + span;
        let metered = self.recorders.iter().any(Recorder::is_polled);
        let mut left = span;
        while left > Time::ZERO {
            let step = if metered { left.min(TICK) } else { left };
            let clock = Device::new("the bench's clock", self.bench.clock.clone());
            let wait = clock.call("time was to pass", self.bench.limit() + host_time(step), move |clock| {
                clock.wait(step);
                Ok(())
            });
            wait.await?;
            self.poll_meters().await?;
            left = (left - step).min(until - self.now());
        }
        Ok(())
    }

    /// Whether a signal or the caller has asked the job to stop.
    pub fn is_cancelled(&self) -> bool {
        self.control.cancel.is_cancelled()
    }

    pub fn now(&self) -> Time {
        self.bench.clock.now()
    }

    pub fn report(&self, progress: Progress) {
        // The caller's callback must not be able to skip the power-down.
        let _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| (self.control.progress)(progress)));
    }

    pub async fn on_chip<R: Send + 'static>(
        &self,
        doing: &str,
        action: impl FnOnce(&mut Chip) -> Result<R, Fault> + Send + 'static,
    ) -> Result<R, Fault> {
        self.chip.call(doing, self.bench.limit(), |chip| action(attached(chip)?)).await
    }

    pub async fn with_log<R: Send + 'static>(
        &self,
        action: impl FnOnce(&mut Mailbox, &mut Log) -> Result<R, Fault> + Send + 'static,
    ) -> Result<R, Fault> {
        let shared = self.log.clone();
        self.on_chip("watching the firmware", move |chip| {
            // Not held across the probe's calls, which may never return.
            let lock = || shared.lock().unwrap_or_else(PoisonError::into_inner);
            let mut memory = chip.mailbox()?;
            let mut log = std::mem::take(&mut *lock());
            let result = action(&mut memory, &mut log);
            *lock() = log;
            result
        })
        .await
    }

    pub async fn poke(&self, writes: Vec<(u32, u32)>) -> Result<(), Fault> {
        self.on_chip("setting a pin", move |chip| chip.poke(&writes)).await
    }
}

fn attached(chip: &mut Option<Chip>) -> Result<&mut Chip, Fault> {
    chip.as_mut().ok_or_else(|| Fault::new("the probe is not attached", "check its USB cable"))
}
