//! What it costs to run a program.

use std::fmt;
use std::fs::{self, File};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

#[derive(Clone, Copy)]
pub struct Cost {
    /// Wall time.
    pub seconds: f64,
    /// User and system time, which other load on the machine changes far less.
    pub processor_seconds: f64,
    pub megabytes: f64,
}

impl Cost {
    /// The median time, with the highest peak of memory.
    pub fn median(mut runs: Vec<Cost>) -> Cost {
        runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        Cost { megabytes: runs.iter().map(|run| run.megabytes).fold(0.0, f64::max), ..runs[runs.len() / 2] }
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.*} s, {:.0} MB", if self.seconds < 1.0 { 3 } else { 2 }, self.seconds, self.megabytes)
    }
}

/// Runs a program under GNU time. Gives its cost and how many lines it printed, unless it fails.
pub fn measure(program: &str, arguments: &[&str], folder: &Path) -> Option<(Cost, usize)> {
    let (peak, output) = (folder.join("peak"), folder.join("output"));
    let mut command = Command::new("time");
    command
        .args(["--format=%M %U %S", "--output"])
        .arg(&peak)
        .arg(program)
        .args(arguments)
        .stdout(File::create(&output).unwrap());
    let start = Instant::now();
    let status = command.status().expect("GNU time is installed");
    let seconds = start.elapsed().as_secs_f64();
    let figures = fs::read_to_string(peak).ok().filter(|_| status.success())?;
    let figures: Vec<f64> = figures.split_whitespace().map(str::parse).collect::<Result<_, _>>().ok()?;
    let [kibibytes, user, system] = figures[..] else { return None };
    let cost = Cost { seconds, processor_seconds: user + system, megabytes: kibibytes * 1024e-6 };
    Some((cost, fs::read_to_string(output).ok()?.lines().count()))
}
