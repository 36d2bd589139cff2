//! `junit.xml`: a test suite for each case, and a test for each rule.

use guardband_check::compare::{Comparison, Effect};
use guardband_check::results::{CaseResult, Decision, Outcome, Qualification, Results, RuleResult};
use quick_junit::{NonSuccessKind, Report, SerializeError, TestCase, TestCaseStatus, TestSuite};

use crate::digest::{self, Status};
use crate::text::{self, printable};

pub fn render(results: &Results, comparison: Option<&Comparison>) -> Result<String, SerializeError> {
    let mut report = Report::new("guardband");
    report.add_test_suites(run_suite(results));
    report.add_test_suites(results.cases.iter().map(case_suite));
    if results.cases.is_empty() && results.error.is_none() {
        report.add_test_suite(suite("guardband", [test("guardband", "run", failure(), "no case ran")]));
    }
    report.add_test_suites(results.qualification.as_ref().map(unit_suite));
    report.add_test_suites(comparison.map(baseline_suite));
    report.to_string()
}

/// The alerts, and why the run has no verdict.
fn run_suite(results: &Results) -> Option<TestSuite> {
    let error = || TestCaseStatus::non_success(NonSuccessKind::Error);
    let alerts = results
        .alerts
        .iter()
        .map(|alert| test("guardband", &format!("rails of {}", alert.rig), error(), &alert.message));
    let tests: Vec<_> = alerts.chain(results.error.iter().map(|why| test("guardband", "run", error(), why))).collect();
    (!tests.is_empty()).then(|| suite("guardband", tests))
}

fn failure() -> TestCaseStatus {
    TestCaseStatus::non_success(NonSuccessKind::Failure)
}

fn test(class: &str, name: &str, mut status: TestCaseStatus, message: &str) -> TestCase {
    let passed = matches!(status, TestCaseStatus::Success { .. });
    status.set_message(text::one_line(message)).set_description(printable(message));
    let mut test = TestCase::new(text::one_line(name), status);
    test.set_classname(text::one_line(class));
    if passed && !message.is_empty() {
        test.set_system_out(printable(message));
    }
    test
}

fn suite(name: &str, tests: impl IntoIterator<Item = TestCase>) -> TestSuite {
    let mut suite = TestSuite::new(text::one_line(name));
    suite.add_test_cases(tests);
    suite
}

fn case_suite(case: &CaseResult) -> TestSuite {
    let whole = digest::is_troubled(case).then(|| {
        let status =
            if case.verdict == Outcome::Error { TestCaseStatus::non_success(NonSuccessKind::Error) } else { failure() };
        test(&case.name, "case", status, &format!("{}: {}", digest::case_label(case), case.reason))
    });
    // CI systems show a skipped test with its message, and most do not show a suite's output.
    let warnings = digest::case_warnings(case).enumerate().map(|(index, warning)| {
        test(&case.name, &format!("warning {}", index + 1), TestCaseStatus::skipped(), &format!("warning: {warning}"))
    });
    let rules = case.rules.iter().map(|rule| rule_test(case, rule));
    let mut suite = suite(&case.name, whole.into_iter().chain(rules).chain(warnings));
    let simulated = case.context.simulated.to_string();
    let facts = [
        ("module", Some(&case.module)),
        ("bus", Some(&case.bus)),
        ("rig", case.rig.as_ref()),
        ("simulated", Some(&simulated)),
    ];
    for (name, value) in facts {
        if let Some(value) = value {
            suite.add_property((name, text::one_line(value).as_str()));
        }
    }
    suite
}

/// Only what changes the exit code is a failure, and only a pass or an expected failure is a success.
fn rule_test(case: &CaseResult, rule: &RuleResult) -> TestCase {
    let found = format!("{} {}", rule.symbol, text::measurement(rule));
    let (status, found) = (Status::of(rule), found.trim());
    let (result, message) = match status {
        Status::Pass => (TestCaseStatus::success(), found.to_string()),
        Status::Broken => (failure(), format!("{found}\n{}\n{}", rule.source, text::cause_and_remedy(rule))),
        Status::Expected => (TestCaseStatus::success(), format!("failed as expected: {found}")),
        Status::Waived => (TestCaseStatus::skipped(), format!("waived: {}\n{found}", text::waiver(rule))),
        Status::Advice => (TestCaseStatus::skipped(), format!("advice: {found}")),
        Status::Undecided | Status::NotMeasured => {
            (TestCaseStatus::skipped(), format!("{}: {}", status.label(), rule.reason))
        }
    };
    test(&case.name, &rule.id, result, message.trim_end())
}

fn unit_suite(unit: &Qualification) -> TestSuite {
    let status = if unit.decision == Decision::Accepted { TestCaseStatus::success() } else { failure() };
    let reasons: Vec<&str> =
        unit.defects.iter().map(|d| d.text.as_str()).chain(unit.open.iter().map(String::as_str)).collect();
    let message = format!("{}\n{}", unit.decision.name(), reasons.join("\n"));
    suite("qualification", [test("qualification", &unit.serial, status, message.trim_end())])
}

fn baseline_suite(comparison: &Comparison) -> TestSuite {
    if !comparison.regressed() {
        let status = if comparison.cases == 0 { failure() } else { TestCaseStatus::success() };
        return suite("baseline", [test("baseline", "no regression", status, &text::comparison_headline(comparison))]);
    }
    let regressions = comparison.with(Effect::Regression).map(|change| {
        let name = format!("{}: {}", change.case, change.rule.as_ref().unwrap_or(&change.text));
        test("baseline", &name, failure(), format!("{}\n{}", change.text, change.lines.join("\n")).trim_end())
    });
    suite("baseline", regressions)
}
