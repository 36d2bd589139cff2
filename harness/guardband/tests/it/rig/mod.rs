//! Rig files, through the real binary.

mod doctor;
mod examples;
#[cfg(feature = "sigrok")]
mod exercise;
mod faults;
#[cfg(feature = "sigrok")]
mod loopback;
mod nightly;
#[cfg(feature = "sigrok")]
mod rail_leads;
mod scope;
mod signals;
mod user_firmware;

use std::path::PathBuf;
use std::process::{Command, Output};

use guardband::results::Results;
use tempfile::TempDir;

const RIG: &str = "\
format: 1
name: test
board: nrf52840-dk
virtual: { log: rails.log }
retries: 0
discharge: 10 ms
lock: { file: rig.lock, wait: 0 s }
instruments:
  logic: { driver: virtual, rate: 25 MHz, channels: { scl: D0, sda: D1, res: D2, vdd: D3, vbat: D4 } }
supplies: { bench: { driver: virtual } }
rails:
  vdd: { switch: board, supply: bench, output: 1 }
  vbat: { switch: board, supply: bench, output: 3 }
";

const SUITE: &str = "\
format: 1
defaults: { module: un-2832tsweg02, bus: i2c, supply: pump }
cases:
  - { name: picture, steps: [power-up, draw: test-card, power-down], screen: test-card }
";

/// A folder with `rig.yaml` and `suite.yaml`, in which the binary runs.
struct Lab(TempDir);

impl Lab {
    /// The rig above with each pair's first text replaced by its second, and the suite with `cases` added.
    fn new(changes: &[(&str, &str)], cases: &str) -> Lab {
        let lab = Lab(tempfile::tempdir().unwrap());
        let change = |text: String, (from, to): &(&str, &str)| {
            assert!(text.contains(from), "{from}");
            text.replace(from, to)
        };
        std::fs::write(lab.path("rig.yaml"), changes.iter().fold(RIG.into(), change)).unwrap();
        std::fs::write(lab.path("suite.yaml"), [SUITE, cases].concat()).unwrap();
        lab
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    fn command(&self, arguments: &str) -> Command {
        // `ci/deb-test` names the program that it has unpacked.
        let program = std::env::var_os("GUARDBAND_PROGRAM").unwrap_or(env!("CARGO_BIN_EXE_guardband").into());
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace()).current_dir(&self.0);
        command
    }

    /// Everything that it printed.
    #[track_caller]
    fn expect(&self, code: i32, arguments: &str) -> String {
        printed(code, self.command(arguments).output().unwrap())
    }

    #[track_caller]
    fn run(&self, code: i32, arguments: &str) -> Results {
        self.expect(code, &format!("run suite.yaml --rig rig.yaml {arguments}"));
        self.report()
    }

    /// The results, once the other two reports are seen to be whole and to agree with them.
    #[track_caller]
    fn report(&self) -> Results {
        let results: Results = serde_json::from_str(&self.read("guardband-out/results.json")).unwrap();
        let (html, junit) = (self.read("guardband-out/report.html"), self.read("guardband-out/junit.xml"));
        assert!(html.trim_end().ends_with("</html>") && junit.trim_end().ends_with("</testsuites>"));
        for case in &results.cases {
            assert!(junit.contains(&case.name), "{junit}");
            assert!(case.verdict.name() != "error" || junit.contains("<error"), "{junit}");
        }
        results
    }

    /// Each change of the virtual module's rails, with its time in seconds.
    fn rails(&self) -> Vec<(f64, String)> {
        let parse = |line: &str| line.split_once(' ').map(|(at, what)| (at.parse().unwrap(), what.to_owned()));
        self.read("rails.log").lines().filter_map(parse).collect()
    }

    /// The module is off, with VDD last and 100 ms after VBAT, and nobody holds the rig.
    #[track_caller]
    fn assert_safe_and_free(&self) {
        let rails = self.rails();
        let last = |rail| rails.iter().rfind(|(_, what)| what.starts_with(rail));
        assert!([last("vdd"), last("vbat")].iter().flatten().all(|(_, what)| what.ends_with("off")), "{rails:?}");
        if let (Some(logic), Some(panel)) = (last("vdd"), last("vbat")) {
            assert!(logic.0 - panel.0 >= 0.0999, "{rails:?}");
        }
        std::fs::File::open(self.path("rig.lock")).unwrap().try_lock().unwrap();
        assert_eq!(self.read("rig.lock"), "");
    }
}

#[track_caller]
fn printed(code: i32, output: Output) -> String {
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert_eq!(output.status.code(), Some(code), "{text}");
    text
}
