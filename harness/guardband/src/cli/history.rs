//! `guardband history`

use std::path::PathBuf;

use guardband_check::compare::history;
use guardband_reports::{html, load_many, terminal, to_json, write_report};

use crate::publish::Tolerance;
use crate::{Error, Exit, output};

#[derive(clap::Args, Debug)]
pub struct Args {
    /// Result folders, or folders that hold them
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    #[command(flatten)]
    tolerance: Tolerance,
    /// Also write a web page that plots each margin
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Print JSON in place of text
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Result<Exit, Error> {
        let runs = load_many(&self.folders)?;
        let mut history = history(&runs.read, self.tolerance.share);
        history.unreadable = runs.unreadable.iter().map(|error| format!("{}: {}", error.file, error.cause)).collect();
        if let Some(path) = &self.html {
            write_report(path, &html::history(&history), &html::mark("history"))?;
        }
        output::print(&if self.json { to_json(&history) } else { terminal::history(&history) });
        Ok(Exit::Pass)
    }
}
