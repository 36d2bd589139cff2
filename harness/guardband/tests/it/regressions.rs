//! `--baseline`, `compare`, `history` and `lot`, on results from the virtual bench.

use std::fs;
use std::path::Path;

use guardband::results::{Qualification, Sampling};
use serde_json::{Value, json};

/// Fast enough to tell 500 ns from 380 ns at any sampling phase.
const RATE: &str = "bench: { analyzer: { rate: 100 MHz } }";

#[track_caller]
fn expect(code: i32, folder: &Path, arguments: &str) -> String {
    crate::support::expect_in(folder, code, arguments, "")
}

/// A folder with a suite for each data hold, named after it, of two cases.
fn suites(holds: &[u32]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for hold in holds {
        let steps = format!("[vdd-on, reset, i2c-timing: {{ data-hold: {hold} ns }}, command: AE, vdd-off]");
        let suite = format!(
            "format: 1\ndefaults: {{ module: un-2832tsweg02, {RATE}, steps: {steps} }}\ncases: [name: a, name: b]"
        );
        fs::write(folder.path().join(format!("{hold}.yaml")), suite).unwrap();
    }
    folder
}

#[test]
fn a_shorter_legal_hold_regresses_in_every_output() {
    let folder = suites(&[500, 380]);
    let here = folder.path();
    let read = |name: &str| fs::read_to_string(here.join(name)).unwrap();
    expect(0, here, "run 500.yaml --rig virtual --out nights/1");
    let baseline = read("nights/1/results.json");
    let text = expect(1, here, "run 380.yaml --rig virtual --out nights/2 --baseline nights/1");
    let shrank = "margin shrank from 200 ns to";
    assert!(text.contains(&format!("REGRESSED tHD i2c.data-hold in a: {shrank}")), "{text}");

    expect(1, here, "compare nights/1 nights/2 --html changes.html --markdown changes.md");
    expect(0, here, "history nights --html history.html");
    for name in ["report.html", "summary.md", "junit.xml", "comparison.json"] {
        assert!(read(&format!("nights/2/{name}")).contains(shrank), "{name}");
    }
    assert!(["changes.html", "changes.md", "history.html"].iter().all(|name| read(name).contains(shrank)));
    assert!(
        expect(0, here, "history nights/2 nights/1").contains("REGRESSED run 2 (nights/2): tHD i2c.data-hold in a")
    );

    // The hold's loss is the set-up time's gain.
    assert!(text.contains("IMPROVED tSD i2c.data-setup in a"), "{text}");
    expect(0, here, "compare nights/1 nights/1");
    expect(0, here, "compare nights/1 nights/2 --tolerance 40%");
    expect(2, here, "compare nights/1 nights/2 --tolerance 0.2");
    expect(2, here, "compare nights/1 nights/2 --html nights/1/results.json");
    expect(2, here, "compare nights/1 nights/3 --html changes.html --markdown changes.md");
    assert!(!here.join("changes.html").exists() && !here.join("changes.md").exists());
    expect(2, here, "run 380.yaml --rig virtual --out nights/1 --baseline ./nights/1/");
    assert_eq!(read("nights/1/results.json"), baseline);

    let filtered = expect(0, here, "run 500.yaml --rig virtual --skip b --baseline nights/1");
    assert!(filtered.contains("a filter left out 1 of the baseline's 2 cases"), "{filtered}");
}

#[test]
fn lot_plan_prints_the_sheets_plan() {
    let plan = expect(0, Path::new("."), "lot plan --module un-2832tsweg02 --size 810 --json");
    let expected = json!({"major": {"sample": 80, "accept": 1}, "minor": {"sample": 80, "accept": 2}});
    assert_eq!(serde_json::from_str::<Value>(&plan).unwrap(), expected);
    assert!(expect(2, Path::new("."), "lot plan --module i2c-fast --size 810").contains("no sampling plan"));
    expect(2, Path::new("."), "lot plan --module un-2832tsweg02 --size 0");
}

#[test]
fn lot_report_exits_by_its_decision() {
    let folder = suites(&[500, 100]);
    let here = folder.path();
    expect(0, here, "run 500.yaml --rig virtual --skip b --out good");
    expect(1, here, "run 100.yaml --rig virtual --skip b --out bad");
    let add_unit = |serial: u32, like: &str| {
        let mut results = guardband_reports::load(&here.join(like)).unwrap();
        let sampling = Some(Sampling { major: 0.65, minor: 1.0 });
        let mut unit =
            Qualification { serial: serial.to_string(), sampling, lot_size: Some(810), ..Default::default() };
        unit.decide(&results.cases);
        results.qualification = Some(unit);
        let path = here.join(format!("units/{serial}"));
        fs::create_dir_all(&path).unwrap();
        fs::write(path.join("results.json"), guardband_reports::to_json(&results)).unwrap();
    };
    (1..=79).for_each(|serial| add_unit(serial, if serial == 7 { "bad" } else { "good" }));
    assert!(expect(3, here, "lot report units").contains("1 unit still to be tested"));
    add_unit(80, "good");
    assert!(expect(0, here, "lot report units").contains("1 of 80 with a major defect"));
    add_unit(80, "bad");
    assert!(expect(1, here, "lot report units").contains("SIMULATED"));
    assert_eq!(fs::read_to_string(here.join("guardband-out/units.csv")).unwrap().lines().count(), 81);
    fs::write(here.join("units/3/results.json"), "{").unwrap();
    expect(2, here, "lot report units");
    assert!(!here.join("guardband-out/lot.html").exists(), "the earlier decision is gone");
}
