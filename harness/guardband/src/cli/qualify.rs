//! `guardband qualify`

use std::io::IsTerminal;
use std::path::PathBuf;

use guardband_check::results::Qualification;
use guardband_check::{Criteria, spec};
use guardband_decode::{Bus, Supply};
use guardband_sim::UnitSettings;
use guardband_trace::{Time, yaml};

use crate::publish::Destination;
use crate::qualify::{Checklist, OBEYS, Plan, qualify};
use crate::runner::{Session, cancel_on_signals};
use crate::{Error, Exit, output, suite};

#[derive(clap::Args, Debug)]
pub struct Args {
    /// A built-in module, or a module YAML file
    #[arg(long, value_name = "ID|FILE")]
    module: String,
    /// A rig file, or `virtual`
    #[arg(long, value_name = "FILE|virtual", required_unless_present = "checklist")]
    rig: Option<PathBuf>,
    /// The unit's serial number
    #[arg(long, required_unless_present = "checklist")]
    serial: Option<String>,
    /// The lot that it comes from
    #[arg(long, value_name = "NAME")]
    lot: Option<String>,
    /// How many units that lot has
    #[arg(long, value_name = "N", value_parser = super::lot_size)]
    lot_size: Option<u64>,
    /// The bus that the unit is strapped for; the module's first without it
    #[arg(long)]
    bus: Option<Bus>,
    /// How the panel is powered: pump or external; the module's first without it
    #[arg(long)]
    supply: Option<Supply>,
    /// The operator's answers to the checklist
    #[arg(long, value_name = "FILE")]
    answers: Option<PathBuf>,
    /// Print an answers file to fill in, and test nothing
    #[arg(long)]
    pub checklist: bool,
    /// Ask for the missing answers, even where the input is no terminal
    #[arg(long, conflicts_with = "no_prompt")]
    prompt: bool,
    /// Never ask
    #[arg(long)]
    no_prompt: bool,
    /// Show each inspection picture this long; 10 s when asking
    #[arg(long, value_name = "TIME")]
    show_for: Option<Time>,
    /// Leave out the sweep of clock rate against VDD
    #[arg(long)]
    no_sweep: bool,
    /// For a rig with fixed rails: leave out the supply corners and the sweep. The unit stays incomplete
    #[arg(long)]
    typical_only: bool,
    /// Rules that this rig cannot measure, and that the unit may go without
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    unmeasured: Vec<String>,
    /// Defects of a simulated unit, as in "top-speed: 0.85"
    #[arg(long, value_name = "YAML")]
    virtual_unit: Option<String>,
    #[command(flatten)]
    destination: Destination,
}

impl Args {
    pub fn run(self) -> Result<Exit, Error> {
        if self.checklist {
            output::print(&Checklist::new(&self.load_module()?).template());
            return Ok(Exit::Pass);
        }
        let rig = self.rig.clone().unwrap_or_default();
        let destination = self.destination.clone();
        let has_virtual_unit = self.virtual_unit.is_some();
        let test = |session: Session, (plan, checklist, record)| {
            if has_virtual_unit && !session.rig.simulated() {
                let cause = "--virtual-unit describes a simulated unit, and this rig is a physical one";
                return Err(Error::usage(cause, "leave it out"));
            }
            session.save_unfinished(Vec::new())?;
            qualify(&session, &plan, checklist, record)
        };
        Session::publish(&rig, &destination, cancel_on_signals()?, || self.prepare(), test).print()
    }

    fn load_module(&self) -> Result<spec::Module, Error> {
        let module = spec::load(&self.module)?;
        suite::display(&module).map_err(Error::of)?;
        Ok(module)
    }

    /// Reads and checks every input, and starts the unit's record.
    fn prepare(self) -> Result<(Plan, Checklist, Qualification), Error> {
        let module = self.load_module()?;
        let mut checklist = Checklist::new(&module);
        let serial = self.serial.unwrap_or_default().trim().to_string();
        if serial.is_empty() {
            return Err(Error::usage("the serial number is empty", "give the unit's own, by which a lot counts it"));
        }
        if let Some(path) = &self.answers {
            checklist.read(path, &serial)?;
        }
        let require = self.unmeasured.iter().filter(|id| *id != OBEYS).cloned().collect();
        let names = Criteria { require, ..Criteria::default() };
        names.validate(&module.rules).map_err(|(_, cause, next)| Error::usage(cause, next))?;
        let unit = self
            .virtual_unit
            .as_ref()
            .map(|text| yaml::parse::<UnitSettings>("--virtual-unit", &format!("{{ {text} }}")));
        let asks = self.prompt || (!self.no_prompt && std::io::stdin().is_terminal());
        let plan = Plan {
            bus: suite::buses(&module, self.bus).map_err(Error::of)?[0],
            supply: suite::supply(&module, self.supply).map_err(Error::of)?,
            unit: unit.transpose()?.unwrap_or_default(),
            sweeps: !self.no_sweep && !self.typical_only,
            typical_only: self.typical_only,
            asks,
            show_for: self.show_for,
            unmeasured: self.unmeasured,
            name: self.module,
            module,
        };
        let (module, sampling) = (plan.module.id.clone(), plan.module.sampling);
        let record = Qualification {
            serial,
            module,
            lot: self.lot,
            lot_size: self.lot_size,
            sampling,
            ..Qualification::default()
        };
        Ok((plan, checklist, record))
    }
}
