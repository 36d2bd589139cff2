use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use guardband_check::compare::compare;
use guardband_check::results::{CaptureInfo, CaseResult, Results};
use guardband_reports::{ResultFolder, load, load_many, write_report};
use tempfile::tempdir;

use crate::sample::{case, hold, hostile, run, screen};

fn files(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut all = BTreeMap::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            all.extend(files(&entry.path()).into_iter().map(|(inner, content)| (format!("{name}/{inner}"), content)));
        } else {
            all.insert(name, fs::read(entry.path()).unwrap());
        }
    }
    all
}

fn captured(folder: &ResultFolder, name: &str) -> CaseResult {
    let file = folder.stage(name).unwrap().join("logic.sr");
    fs::write(&file, name).unwrap();
    let mut case = case(name, vec![hold(500.0)]);
    case.context.captures.push(CaptureInfo { file: folder.name_of(&file), ..Default::default() });
    case
}

fn save(out: &Path, names: &[&str]) -> Results {
    let folder = ResultFolder::open(out, None).unwrap();
    let results = run(names.iter().map(|name| captured(&folder, name)).collect());
    folder.commit(&results, None).unwrap();
    results
}

#[test]
fn results_come_back_as_they_were_saved() {
    let out = tempdir().unwrap();
    ResultFolder::open(out.path(), None).unwrap().commit(&hostile(), None).unwrap();
    assert_eq!(load(out.path()).unwrap(), hostile());
    assert_eq!(load(&out.path().join("results.json")).unwrap(), hostile());
}

#[test]
fn a_folder_of_format_1_is_still_read_and_replaced() {
    let sample = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples/format-1");
    let results = load(&sample).unwrap();
    let hold = results.cases[0].rule("i2c.data-hold").unwrap();
    assert!(hold.is_broken() && hold.waveform.is_some() && results.cases[0].context.simulated);
    assert_eq!((hold.limit.text(hold.unit.unwrap()).as_str(), hold.worst.unwrap().value), ("≥ 300 ns", 125e-9));

    let out = tempdir().unwrap();
    for (name, content) in files(&sample) {
        fs::write(out.path().join(name), content).unwrap();
    }
    let saved = save(out.path(), &["boot"]);
    assert_eq!(load(out.path()).unwrap(), saved);
}

#[test]
fn stale_files_go_and_foreign_ones_stay() {
    let out = tempdir().unwrap();
    save(out.path(), &["old", "edited"]);
    fs::write(out.path().join("notes.txt"), "mine").unwrap();
    fs::write(out.path().join("screens/edited/end.png"), "mine too").unwrap();
    save(out.path(), &["new", "edited"]);
    let files = files(out.path());
    let expected = [
        "captures/edited-2/logic.sr",
        "captures/new/logic.sr",
        "guardband-files.json",
        "junit.xml",
        "notes.txt",
        "report.html",
        "results.json",
        "screens/edited-2/end.png",
        "screens/edited/end.png",
        "screens/new/end.png",
        "summary.md",
    ];
    assert_eq!(files.keys().collect::<Vec<_>>(), expected);
    assert_eq!(files["screens/edited/end.png"], b"mine too");
    assert!(!out.path().join("captures/old").exists());
}

#[test]
fn a_foreign_file_in_the_way_is_refused_before_the_run() {
    for name in
        ["results.json", "report.html", "junit.xml", "summary.md", "captures", "screens", "guardband-files.json"]
    {
        let out = tempdir().unwrap();
        fs::write(out.path().join(name), "mine").unwrap();
        let error = ResultFolder::open(out.path(), None).unwrap_err();
        assert!(error.file.ends_with(name) && error.next.contains("--out"), "{error}");
        assert_eq!(files(out.path()), BTreeMap::from([(name.to_string(), b"mine".to_vec())]));
    }
}

#[cfg(unix)]
#[test]
fn the_baseline_is_never_the_output_by_any_name() {
    use std::os::unix::fs::symlink;
    let root = tempdir().unwrap();
    let at = |name: &str| root.path().join(name);
    save(&at("night"), &["boot"]);
    symlink(at("night"), at("link")).unwrap();
    fs::create_dir(at("shell")).unwrap();
    symlink(at("night/results.json"), at("shell/results.json")).unwrap();
    let before = files(&at("night"));
    for (out, baseline) in [
        ("night", "night"),
        ("night/", "night/../night/."),
        ("link", "night"),
        ("night", "link"),
        ("night", "night/results.json"),
        ("night", "shell"),
    ] {
        let error = ResultFolder::open(&at(out), Some(&at(baseline))).unwrap_err();
        assert!(error.cause.contains("own baseline"), "{error}");
    }
    assert_eq!(files(&at("night")), before);
}

#[test]
fn a_baseline_inside_the_output_survives() {
    let out = tempdir().unwrap();
    let baseline = out.path().join("captures/boot");
    save(&baseline, &["boot"]);
    let before = files(&baseline);
    let folder = ResultFolder::open(out.path(), Some(&baseline)).unwrap();
    let results = run(vec![captured(&folder, "boot")]);
    let comparison = compare("boot", &load(&baseline).unwrap(), &results, 0.05);
    folder.commit(&results, Some(&comparison)).unwrap();
    assert_eq!((comparison.cases, comparison.regressed()), (1, false));
    assert_eq!(files(&baseline), before);
    assert!(out.path().join("comparison.json").is_file());
}

#[test]
fn earlier_results_stand_until_the_commit_and_each_commit_keeps_the_cases_so_far() {
    let out = tempdir().unwrap();
    save(out.path(), &["first"]);
    let before = files(out.path());
    captured(&ResultFolder::open(out.path(), None).unwrap(), "first");
    assert_eq!(files(out.path()), before);

    let folder = ResultFolder::open(out.path(), None).unwrap();
    let (first, second) = (captured(&folder, "first"), captured(&folder, "second"));
    folder.commit(&run(vec![first.clone()]), None).unwrap();
    assert!(!out.path().join("captures/second").exists());
    folder.commit(&run(vec![first, second]), None).unwrap();
    for name in ["first", "second"] {
        assert_eq!(fs::read_to_string(out.path().join(format!("captures/{name}/logic.sr"))).unwrap(), name);
    }
}

#[test]
fn hostile_case_names_get_distinct_folders_inside_the_output() {
    let root = tempdir().unwrap();
    let long = "x".repeat(5000);
    let names = ["../../escape", "/abs", "a/b", "a b", "A-B", "", ".", "..", "NUL", "名前", "a\0b", &long];
    let results = save(&root.path().join("out"), &names);
    for (case, name) in results.cases.iter().zip(names) {
        assert_eq!(fs::read_to_string(root.path().join("out").join(&case.context.captures[0].file)).unwrap(), name);
    }
    assert!(files(root.path()).keys().all(|name| name.starts_with("out/") && name.is_ascii()));
}

#[test]
fn a_manifest_cannot_reach_outside_its_folder() {
    let root = tempdir().unwrap();
    let out = root.path().join("out");
    save(&out, &["boot"]);
    fs::copy(out.join("captures/boot/logic.sr"), root.path().join("precious")).unwrap();
    let manifest = fs::read_to_string(out.join("guardband-files.json")).unwrap();
    fs::write(out.join("guardband-files.json"), manifest.replace("captures/boot/logic.sr", "../precious")).unwrap();
    save(&out, &["other"]);
    assert!(root.path().join("precious").exists());
}

#[test]
fn checking_a_runs_capture_into_the_same_folder_keeps_the_captures() {
    let out = tempdir().unwrap();
    save(out.path(), &["one", "two"]);
    let mut check = CaseResult { rig: None, ..case("logic", vec![hold(500.0)]) };
    let file = out.path().join("captures/one/logic.sr").display().to_string();
    check.context.captures.push(CaptureInfo { file, ..Default::default() });
    ResultFolder::open(out.path(), None).unwrap().commit(&run(vec![check]), None).unwrap();
    assert!(["one", "two"].iter().all(|name| out.path().join("captures").join(name).join("logic.sr").exists()));
    save(out.path(), &["three"]);
    assert!(!out.path().join("captures/one").exists());
}

#[test]
fn two_runs_do_not_share_a_folder() {
    let out = tempdir().unwrap();
    let first = ResultFolder::open(out.path(), None).unwrap();
    let staged = first.stage("boot").unwrap();
    assert!(ResultFolder::open(out.path(), None).unwrap_err().cause.contains("another run"));
    assert!(staged.exists());
    drop(first);
    ResultFolder::open(out.path(), None).unwrap();
}

#[test]
fn a_wrong_screen_is_saved_with_its_difference() {
    let out = tempdir().unwrap();
    let mut case = case("logo", vec![hold(500.0)]);
    case.context.screens.push(screen("expected", &["##", ".."]));
    ResultFolder::open(out.path(), None).unwrap().commit(&run(vec![case]), None).unwrap();
    assert_eq!(
        files(&out.path().join("screens/logo")).keys().collect::<Vec<_>>(),
        ["difference.png", "end.png", "expected.png"]
    );
}

#[test]
fn unusable_results_are_refused_with_the_cause() {
    let out = tempdir().unwrap();
    assert_eq!(load(&out.path().join("absent")).unwrap_err().cause, "there is no such folder");
    assert_eq!(load(out.path()).unwrap_err().cause, "this folder holds no results.json");
    for (content, cause) in [
        ("", "empty or cut short"),
        (r#"{"format": 1, "verdict": "pass", "cases": [{"#, "empty or cut short"),
        (r#"{"name": "a package"}"#, "missing field `format`"),
        (r#"{"format": 2, "verdict": ["of a new shape"]}"#, "it has format 2"),
        (r#"{"format": 1, "verdict": "fine", "cases": []}"#, "unknown variant `fine`"),
    ] {
        fs::write(out.path().join("results.json"), content).unwrap();
        let error = load(out.path()).unwrap_err();
        assert!(error.file.ends_with("results.json") && error.cause.contains(cause), "{error}");
    }
}

#[test]
fn many_folders_are_read_once_each_in_order_of_time() {
    let root = tempdir().unwrap();
    for (name, started) in
        [("a", "2026-03-01T02:00:00.5Z"), ("b", "2026-03-01T02:00:00Z"), ("deep/c", "2026-02-01T00:00:00Z")]
    {
        let mut results = run(vec![]);
        results.provenance.started = started.into();
        ResultFolder::open(&root.path().join(name), None).unwrap().commit(&results, None).unwrap();
    }
    let runs = load_many(&[root.path().join("a"), root.path().into()]).unwrap().read;
    let names: Vec<PathBuf> = runs.iter().map(|(name, _)| name.into()).collect();
    assert_eq!(names, ["deep/c", "b", "a"].map(|name| root.path().join(name)));
}

#[test]
fn a_lone_report_replaces_only_its_own_kind() {
    let root = tempdir().unwrap();
    let path = root.path().join("new/page.md");
    write_report(&path, "MARK one", "MARK").unwrap();
    write_report(&path, "MARK two", "MARK").unwrap();
    assert!(write_report(&path, "OTHER", "OTHER").unwrap_err().cause.contains("in the way"));
    assert_eq!(files(root.path()), BTreeMap::from([("new/page.md".to_string(), b"MARK two".to_vec())]));
}

/// The folder of a run that was killed in its third case, after its reports had been written with only the first.
fn unfinished_sample() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples/format-1-unfinished")
}

fn verdicts(results: &Results) -> Vec<&str> {
    results.cases.iter().map(|case| case.verdict.name()).collect()
}

#[test]
fn a_killed_run_of_format_1_is_read_with_its_journal() {
    let results = load(&unfinished_sample()).unwrap();
    assert_eq!((results.verdict.name(), verdicts(&results)), ("error", vec!["pass", "pass", "error"]));
    assert_eq!(results.alerts[0].rails, ["vdd", "vbat"]);
    assert_eq!(results.provenance.partition.unwrap().cases, ["first", "second", "third"]);
}

#[test]
fn a_torn_line_and_the_journal_of_another_run_are_not_taken_for_results() {
    let out = tempdir().unwrap();
    fs::copy(unfinished_sample().join("results.json"), out.path().join("results.json")).unwrap();
    let journal = fs::read_to_string(unfinished_sample().join("finished-cases.jsonl")).unwrap();
    for (damaged, words) in [
        (journal[..journal.len() - 20].to_string(), "line 3 of finished-cases.jsonl is damaged"),
        (journal.replacen("2026-", "2025-", 1), "is of another run"),
        (format!("my notes\n{journal}"), "is not as Guardband writes it"),
    ] {
        fs::write(out.path().join("finished-cases.jsonl"), damaged).unwrap();
        let results = load(out.path()).unwrap();
        assert_eq!(verdicts(&results), ["pass", "error", "error"]);
        assert!(results.error.unwrap().contains(words));
    }
}

#[test]
fn saving_a_case_rewrites_no_report() {
    let out = tempdir().unwrap();
    let folder = ResultFolder::open(out.path(), None).unwrap();
    let pending = run(vec![CaseResult { name: "boot".into(), ..Default::default() }]).with_error("it has not ended");
    folder.commit(&pending, None).unwrap();
    let before = files(out.path());

    let finished = captured(&folder, "boot");
    folder.save_case(&pending.provenance.started, &finished).unwrap();
    let mut changed = files(out.path());
    changed.retain(|name, content| before.get(name) != Some(content));
    assert_eq!(changed.keys().collect::<Vec<_>>(), ["captures/boot/logic.sr", "finished-cases.jsonl"]);
    assert_eq!(load(out.path()).unwrap().cases, [finished]);
}
