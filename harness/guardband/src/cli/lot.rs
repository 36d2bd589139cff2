//! `guardband lot`

use std::path::PathBuf;

use guardband_check::results::Outcome;
use guardband_check::spec;
use guardband_reports::lot::{self, Lot, LotOptions};
use guardband_reports::{find_results, load, to_json};

use crate::{Error, Exit, output, publish};

#[derive(clap::Subcommand, Debug)]
pub enum Command {
    /// Print how many units of a lot to test, and how many may be defective
    Plan {
        /// A built-in module, or a module YAML file
        #[arg(long, value_name = "ID|FILE")]
        module: String,
        /// The number of units in the lot
        #[arg(long, value_name = "N", value_parser = super::lot_size)]
        size: u64,
        /// Print JSON in place of text
        #[arg(long)]
        json: bool,
    },
    /// Decide a lot from its units' results: accepted (exit 0), rejected (1) or incomplete (3)
    Report {
        /// The folders that `qualify` wrote, or folders that hold them
        #[arg(required = true, value_name = "DIR")]
        folders: Vec<PathBuf>,
        /// The number of units in the lot, in place of what the units record
        #[arg(long, value_name = "N", value_parser = super::lot_size)]
        size: Option<u64>,
        /// Count only the units of this lot
        #[arg(long, value_name = "ID")]
        lot: Option<String>,
        /// The folder for lot.html, units.csv and spread.csv
        #[arg(long, value_name = "DIR", default_value = publish::OUT)]
        out: PathBuf,
    },
}

impl Command {
    pub fn run(self) -> Result<Exit, Error> {
        match self {
            Command::Plan { module: name, size, json } => {
                let module = spec::load(&name)?;
                let no_plan = |cause: String| {
                    guardband_trace::Error::new(
                        &name,
                        cause,
                        "give its spec the sheet's AQLs, as in `sampling: { major: 0.65, minor: 1.0 }`",
                    )
                };
                let sampling = module.sampling.ok_or_else(|| no_plan("this module has no sampling plan".into()))?;
                let plan = lot::plan(sampling, size).map_err(no_plan)?;
                output::print(&if json { to_json(&plan) } else { lot::plan_text(&module.id, size, sampling, plan) });
                Ok(Exit::Pass)
            }
            Command::Report { folders, size, lot, out } => {
                Lot::withdraw(&out);
                let read = |folder: PathBuf| Ok((folder.display().to_string(), load(&folder)?));
                let lot = Lot::gather(find_results(&folders)?.into_iter().map(read), &LotOptions { size, lot })?;
                let report = lot.save(&out)?;
                output::print(&format!("{}Report: {}\n", lot.terminal(), report.display()));
                Ok(Outcome::from(lot.decision).into())
            }
        }
    }
}
