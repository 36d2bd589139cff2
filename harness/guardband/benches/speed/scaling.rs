//! How a run's time grows with its cases, and a lot report's memory with its units.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::timing::{Cost, measure};

const GUARDBAND: &str = env!("CARGO_BIN_EXE_guardband");
const MODULE: &str = "un-2832tsweg02";
const FEW_CASES: usize = 20;
/// Ten times the cases may take this many times as long.
const MOST_GROWTH: f64 = 12.0;
/// The largest sample of any sampling plan, and a lot that needs it.
const UNITS: usize = 1_250;
const LOT_SIZE: &str = "1000000";
const MOST_MEGABYTES: f64 = 200.0;
/// Of these runs of each suite, the median is given.
const RUNS: usize = 3;

const RIG: &str = "\
format: 1
name: bench
board: nrf52840-dk
virtual: {}
discharge: 10 ms
lock: { file: rig.lock }
instruments:
  logic: { driver: virtual, rate: 25 MHz, channels: { scl: D0, sda: D1, res: D2, vdd: D3, vbat: D4 } }
supplies: { bench: { driver: virtual } }
rails:
  vdd: { switch: board, supply: bench, output: 1 }
  vbat: { switch: board, supply: bench, output: 3 }
";

/// Prints the figures, and returns whether they are within their limits.
pub fn report(parent: &Path) -> bool {
    let scratch = tempfile::tempdir_in(parent).unwrap();
    let folder = scratch.path();
    println!(
        "| Workload | Wall time, peak memory | Processor time | Wall ÷ the first row's | Processor ÷ the first row's |"
    );
    println!("|---|---|---|---|---|");
    let (few, many) = run_suites(folder);
    let wall_growth = many.seconds / few.seconds;
    let processor_growth = many.processor_seconds / few.processor_seconds;
    println!("| `run`, {FEW_CASES} cases | {few} | {:.2} s | 1.0 | 1.0 |", few.processor_seconds);
    println!(
        "| `run`, {} cases | {many} | {:.2} s | {wall_growth:.1} | {processor_growth:.1} |",
        10 * FEW_CASES,
        many.processor_seconds
    );
    let (lot, record_bytes) = report_lot(folder);
    let megabytes_each = record_bytes as f64 / 1e6;
    println!(
        "| `lot report`, {UNITS} units of {megabytes_each:.1} MB | {lot} | {:.2} s | – | – |",
        lot.processor_seconds
    );
    wall_growth.max(processor_growth) <= MOST_GROWTH && lot.megabytes < MOST_MEGABYTES
}

/// The cost of a suite on a rig file, and that of one with ten times the cases.
fn run_suites(folder: &Path) -> (Cost, Cost) {
    let rig = folder.join("rig.yaml");
    fs::write(&rig, RIG).unwrap();
    let run = |count: usize| {
        let suite = folder.join("suite.yaml");
        let out = tempfile::tempdir_in(folder).unwrap();
        let cases: String = (1..=count).map(|number| format!("  - name: case-{number}\n")).collect();
        let defaults =
            format!("module: {MODULE}, bus: i2c, supply: pump, steps: [power-up, draw: test-card, power-down]");
        fs::write(&suite, format!("format: 1\ndefaults: {{ {defaults} }}\ncases:\n{cases}")).unwrap();
        let arguments = ["run", text(&suite), "--rig", text(&rig), "--out", text(out.path())];
        measure(GUARDBAND, &arguments, folder).expect("the suite passes").0
    };
    // The two sizes alternate, so that a change in the machine's load bears on both.
    let (few, many) = (0..RUNS).map(|_| (run(FEW_CASES), run(10 * FEW_CASES))).unzip();
    (Cost::median(few), Cost::median(many))
}

/// The cost of deciding a lot of copies of one qualified unit, and the size of that unit's `results.json`.
fn report_lot(folder: &Path) -> (Cost, usize) {
    let checklist = Command::new(GUARDBAND).args(["qualify", "--module", MODULE, "--checklist"]).output().unwrap();
    let answer = |line: &str| {
        let is_question = line.starts_with("  ") && line.ends_with(':');
        format!("{line}{}\n", if is_question { " pass" } else { "" })
    };
    let answers = folder.join("answers.yaml");
    fs::write(&answers, String::from_utf8(checklist.stdout).unwrap().lines().map(answer).collect::<String>()).unwrap();
    let first = folder.join("first");
    let qualify = ["qualify", "--module", MODULE, "--rig", "virtual", "--serial", "SERIAL", "--no-sweep"];
    let arguments = [&qualify[..], &["--answers", text(&answers), "--out", text(&first)]].concat();
    measure(GUARDBAND, &arguments, folder).expect("the unit is accepted");

    let record = fs::read_to_string(first.join("results.json")).unwrap();
    let units = folder.join("units");
    for number in 1..=UNITS {
        let unit = units.join(number.to_string());
        fs::create_dir_all(&unit).unwrap();
        fs::write(unit.join("results.json"), record.replace("SERIAL", &number.to_string())).unwrap();
    }
    let out = folder.join("lot");
    let arguments = ["lot", "report", text(&units), "--size", LOT_SIZE, "--out", text(&out)];
    (measure(GUARDBAND, &arguments, folder).expect("the lot is accepted").0, record.len())
}

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}
