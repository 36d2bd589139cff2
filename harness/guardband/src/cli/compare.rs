//! `guardband compare`

use std::path::PathBuf;

use guardband_check::compare::compare;
use guardband_reports::{html, load, markdown, terminal, to_json, withdraw_report, write_report};

use crate::publish::Tolerance;
use crate::{Error, Exit, output};

#[derive(clap::Args, Debug)]
pub struct Args {
    /// The baseline's result folder
    old: PathBuf,
    /// The newer result folder
    new: PathBuf,
    #[command(flatten)]
    tolerance: Tolerance,
    /// Also write the comparison as a web page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Also write it as Markdown, for a CI summary
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
    /// Print JSON in place of text
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Result<Exit, Error> {
        if let Some(path) = &self.html {
            withdraw_report(path, &html::mark("comparison"));
        }
        if let Some(path) = &self.markdown {
            withdraw_report(path, markdown::COMPARISON_MARK);
        }
        let old = load(&self.old)?;
        let new = load(&self.new)?;
        let comparison = compare(&self.old.display().to_string(), &old, &new, self.tolerance.share);
        if let Some(path) = &self.html {
            write_report(path, &html::comparison(&comparison), &html::mark("comparison"))?;
        }
        if let Some(path) = &self.markdown {
            write_report(path, &markdown::comparison(&comparison), markdown::COMPARISON_MARK)?;
        }
        output::print(&if self.json { to_json(&comparison) } else { terminal::comparison(&comparison) });
        Ok(match comparison.cases {
            _ if comparison.regressed() => Exit::Fail,
            0 => Exit::Undecided,
            _ => Exit::Pass,
        })
    }
}
