//! A Rigol DS1000Z or MSO1000Z oscilloscope, driven by SCPI over its LAN port.
//!
//! libsigrok's `rigol-ds` driver reads the screen of a running scope, whether or not it has triggered. This driver
//! arms a single sweep, sees the scope wait and then stop, and reads its memory.

mod settings;
mod waveform;

use std::sync::mpsc;
use std::time::{Duration, Instant};

use guardband_trace::{Hertz, Source, Time};

pub(crate) use self::settings::{Input, PROBES, Settings, input_number, windows};
use super::scpi::Scpi;
use crate::run::check_rate;
use crate::{Capture, Fault, Instrument, Request, Setup};

/// Its name as a rig file's `driver`.
pub(crate) const DRIVER: &str = "rigol-ds1000z";
/// How often the scope is asked for its trigger status.
const POLL: Duration = Duration::from_millis(5);
/// The status follows the acquisition with a delay. A scope that still waits this long after the job did not trigger.
const STATUS_LAG: Duration = Duration::from_secs(1);

/// The scope as an instrument. Each capture has a connection of its own.
pub(crate) struct Ds1000z {
    setup: Setup,
    conn: String,
    settings: Settings,
    patience: Duration,
    /// From `prepare` until `arm`.
    connection: Option<Scpi>,
}

/// An answer to `:TRIG:STAT?`.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Status {
    Stopped,
    /// It is ready for its trigger.
    Waiting,
    /// It is filling its memory, before or after the trigger.
    Acquiring,
}

impl Ds1000z {
    /// Nothing is opened yet.
    pub fn new(setup: Setup, conn: String, settings: Settings, patience: Duration) -> Ds1000z {
        Ds1000z { setup, conn, settings, patience, connection: None }
    }

    fn name(&self) -> String {
        format!("instrument `{}`", self.setup.name)
    }

    fn identify(&self, scope: &mut Scpi) -> Result<(), Fault> {
        let identity = scope.query("*IDN?")?;
        tracing::info!(instrument = self.setup.name, identity, "connected to the scope");
        let model = identity.split(',').nth(1).unwrap_or_default();
        if (model.starts_with("DS1") || model.starts_with("MSO1")) && model.contains('Z') {
            return Ok(());
        }
        Err(Fault::new(
            format!("{} is `{}`, which is no Rigol DS1000Z", self.name(), identity.escape_debug()),
            "correct its `conn`, or use libsigrok's driver for it",
        ))
    }

    /// Sends `command`, and waits until the status shows that it has taken effect.
    fn enter(&self, scope: &mut Scpi, command: &str, reached: impl Fn(Status) -> bool) -> Result<(), Fault> {
        scope.send(command)?;
        if await_status(scope, self.patience / 2, reached)? {
            return Ok(());
        }
        Err(Fault::new(
            format!("{} did not reach the state that `{command}` asks for", self.name()),
            "noise may trigger it at once: check the probe on the trigger's signal, and the trigger's `level`",
        ))
    }
}

impl Instrument for Ds1000z {
    fn prepare(&mut self, _: &Request) -> Result<(), Fault> {
        self.connection = None;
        let mut scope = Scpi::connect(&self.name(), &self.conn, self.patience)?;
        self.identify(&mut scope)?;
        // A stopped scope ignores a memory depth, and states the sample rate of its last record.
        scope.execute(":TRIG:SWE AUTO")?;
        self.enter(&mut scope, ":RUN", |status| status != Status::Stopped)?;
        self.settings.apply(&mut scope, &self.name())?;
        check_rate(&self.setup, Hertz(scope.query_number(":ACQ:SRAT?")?))?;
        // From a stopped scope, a later "waiting" can only be that of the single sweep.
        self.enter(&mut scope, ":STOP", |status| status == Status::Stopped)?;
        self.connection = Some(scope);
        Ok(())
    }

    fn arm(&mut self) -> Result<Capture, Fault> {
        let mut scope = self.connection.take().expect("it is prepared before it is armed");
        // It goes on saying "stopped" for a moment, with the last record still in its memory.
        self.enter(&mut scope, ":SING", |status| status == Status::Waiting)?;
        tracing::debug!(instrument = self.setup.name, "the scope waits for its trigger");

        let (stop, stopped) = mpsc::channel::<Time>();
        let name = self.name();
        let setup = self.setup.clone();
        let settings = self.settings.clone();
        let open = move || {
            let is_wanted = stopped.recv().is_ok_and(|covering| covering > Time::ZERO);
            if is_wanted && await_status(&mut scope, STATUS_LAG, |status| status == Status::Stopped)? {
                return Ok(Box::new(waveform::read(&mut scope, &setup, &settings)?) as Box<dyn Source>);
            }
            scope.send(":STOP")?;
            Err(Fault::new(
                format!("{name} took no record: its trigger never came"),
                "check the probe on the trigger's signal, and the trigger's `edge` and `level`",
            ))
        };
        Ok(Capture::deferred(open, move |covering| _ = stop.send(covering)))
    }
}

/// Whether the status became one that is `reached` within `limit`.
fn await_status(scope: &mut Scpi, limit: Duration, reached: impl Fn(Status) -> bool) -> Result<bool, Fault> {
    const QUERY: &str = ":TRIG:STAT?";
    /// However slow the host is, the scope is asked this often before it is given up.
    const LEAST_TRIES: u32 = 10;
    let began = Instant::now();
    for tries in 1.. {
        let status = match scope.query(QUERY)?.as_str() {
            "STOP" => Status::Stopped,
            "WAIT" => Status::Waiting,
            "RUN" | "AUTO" | "TD" => Status::Acquiring,
            other => return Err(scope.unexpected(QUERY, other)),
        };
        if reached(status) {
            return Ok(true);
        }
        if tries >= LEAST_TRIES && began.elapsed() > limit {
            break;
        }
        std::thread::sleep(POLL);
    }
    Ok(false)
}
