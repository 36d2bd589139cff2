//! The parts of a rig file that libsigrok drives.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::build::connection;
use super::{InstrumentEntry, RigFile, Simulation};
use crate::hardware::live::{Analyzer, BenchSupply, Connection, Meter, Multimeter, Output, SupplyMeters};
use crate::{Clock, Fault, Instrument, Setup, Supply};

pub(super) struct Libsigrok<'a> {
    rig: &'a RigFile,
    simulation: Option<&'a dyn Simulation>,
    clock: Arc<dyn Clock>,
    supplies: BTreeMap<String, Arc<BenchSupply>>,
}

impl<'a> Libsigrok<'a> {
    pub fn new(rig: &'a RigFile, simulation: Option<&'a dyn Simulation>, clock: Arc<dyn Clock>) -> Libsigrok<'a> {
        Libsigrok { rig, simulation, clock, supplies: BTreeMap::new() }
    }

    pub fn instrument(&mut self, entry: &InstrumentEntry, setup: &Setup) -> Result<Box<dyn Instrument>, Fault> {
        if let Some(supply) = &entry.supply {
            return Ok(Box::new(Meter::new(
                SupplyMeters::new(self.supply(supply)?),
                setup.clone(),
                self.clock.clone(),
            )));
        }
        let serve = |simulation: &dyn Simulation| match entry.driver.as_deref() {
            Some("rigol-ds") => simulation.serve_scope(setup),
            _ => simulation.serve_analyzer(setup),
        };
        let connection = Connection {
            name: format!("instrument `{}`", setup.name),
            driver: entry.driver.clone().unwrap_or_default(),
            conn: connection(&entry.conn, self.simulation, serve)?,
            usb: entry.usb(),
            options: entry.options.clone(),
            patience: self.rig.patience(),
        };
        Ok(match entry.meter {
            true => Box::new(Meter::new(Multimeter::new(connection), setup.clone(), self.clock.clone())),
            false => Box::new(Analyzer::new(connection, setup.clone(), entry.trigger, self.clock.clone())),
        })
    }

    pub fn output(&mut self, supply: &str, output: Option<String>) -> Result<Box<dyn Supply>, Fault> {
        Ok(Box::new(Output { supply: self.supply(supply)?, output }))
    }

    fn supply(&mut self, name: &str) -> Result<Arc<BenchSupply>, Fault> {
        if let Some(known) = self.supplies.get(name) {
            return Ok(known.clone());
        }
        let entry = &self.rig.supplies[name];
        let fed = self.rig.rails.iter().filter(|(_, rail)| rail.supply.as_deref() == Some(name));
        let outputs: Vec<_> = fed.map(|(role, rail)| (rail.output.clone().unwrap_or_default(), *role)).collect();
        let supply = BenchSupply::new(Connection {
            name: format!("supply `{name}`"),
            driver: entry.driver.clone(),
            conn: connection(&entry.conn, self.simulation, |simulation| simulation.serve_supply(&outputs))?,
            usb: entry.usb(),
            options: entry.options.clone(),
            patience: self.rig.patience(),
        });
        Ok(self.supplies.entry(name.into()).or_insert(supply).clone())
    }
}
