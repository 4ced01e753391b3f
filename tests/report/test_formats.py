import json
import os
from dataclasses import replace
from pathlib import Path

import pytest
from report_samples import ALL, HOSTILE, LEAK, OVERFLOW, USE_AFTER_FREE, own

from emusan._options import Options
from emusan._report import json_format
from emusan._report.journal import Journal, create_journal, finding_key
from emusan._report.sarif import sarif_report
from emusan._report.sources import Sources
from emusan._report.style import Style
from emusan._report.summary import exit_status, format_summary, json_report

STORED_REPORT = json.loads((Path(__file__).parent / "data/report-v1.json").read_text())


@pytest.fixture
def fd():
    fd = create_journal()
    yield fd
    os.close(fd)


def journal_of(fd, findings, *records, wait_status=0):
    journal = Journal(fd)
    for finding in findings:
        journal.append("finding", finding_key(finding), json_format.finding_to_json(finding))
    for record in (*records, ("ended", wait_status)):
        journal.append(*record)
    journal.read()
    return journal


def holds(new, old):
    """Whether `new` is `old`, but for added keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def test_a_stored_version_1_report_is_still_read_and_written(fd):
    assert [json_format.finding_from_json(data) for data in STORED_REPORT["findings"]] == ALL
    assert holds(json.loads(json_report(journal_of(fd, ALL), Options(), ["./bank"])), STORED_REPORT)


def test_keys_of_later_releases_are_ignored():
    data = {"kind": "crash", "message": "m", "new": 1, "stack": [{"function": "f", "newer": 2}]}
    assert json_format.finding_from_json(data).stack[0].function == "f"


def test_the_journal_keeps_any_text_and_the_report_is_valid_unicode(fd):
    journal = journal_of(fd, [HOSTILE])
    assert journal.findings == [HOSTILE]
    message = json.loads(json_report(journal, Options(), ["\udcff"]))["findings"][0]["message"]
    assert message == HOSTILE.message.replace("\udcff", r"\xff")


def test_equal_findings_of_different_processes_merge(fd):
    elsewhere = replace(OVERFLOW, access=replace(OVERFLOW.access, address=1))
    journal = journal_of(fd, [OVERFLOW, LEAK, elsewhere, LEAK], ("repeats", finding_key(OVERFLOW), 5))
    assert journal.findings == [replace(OVERFLOW, count=7), LEAK]


def test_a_half_written_record_loses_nothing_else(fd):
    os.write(fd, b'\n["finding", "key", {"kind": "cra')
    assert journal_of(fd, [OVERFLOW]).findings == [OVERFLOW]


@pytest.mark.parametrize(
    ("findings", "records", "wait_status", "options", "status"),
    [
        ([], [], 3 << 8, Options(), 3),
        ([], [], 15, Options(), -15),
        ([OVERFLOW], [], 11, Options(), 66),
        ([OVERFLOW], [], 3 << 8, Options(error_exitcode=9), 9),
        ([OVERFLOW], [], 3 << 8, Options(error_exitcode=0), 3),
        ([OVERFLOW], [("stopped",)], 6, Options(abort=True), -6),
        ([OVERFLOW], [("failure", 125, "why")], 0, Options(), 125),
    ],
)
def test_exit_status(fd, findings, records, wait_status, options, status):
    assert exit_status(journal_of(fd, findings, *records, wait_status=wait_status), options) == status


def summary(journal, **options):
    return format_summary(journal, Options(**options), Sources("/project"), Style()).splitlines()


def test_summaries(fd):
    assert summary(journal_of(fd, [])) == ["emusan: no findings"]
    assert summary(journal_of(fd, []), quiet=True) == []
    journal = journal_of(fd, [OVERFLOW, USE_AFTER_FREE], ("suppressed", "key", 1), ("suppressed", None, 9))
    assert summary(journal, quiet=True) == [
        "emusan: 2 findings (4 occurrences), 1 suppressed (10 occurrences)",
        "  1 x subobject-overflow  src/bank.c:4 in set_digit",
        "  3 x use-after-free      src/bank.c:25 in main",
    ]


def test_statistics_add_up_and_show_shares(fd):
    counts = {"type_checks": 600, "bounds_checks": 1, "accesses_with_type": 3, "accesses_address_only": 1}
    journal = journal_of(fd, [], ("statistics", counts), ("statistics", counts))
    lines = summary(journal, stats=True)
    assert lines[0] == "emusan: 1,200 type checks, 2 bounds checks"
    assert lines[2].split()[-4:] == ["6", "75.0%", "0", "-"]
    assert json.loads(json_report(journal, Options(stats=True), []))["statistics"]["type_checks"] == 1200


def test_sarif_structure():
    log = json.loads(sarif_report([*ALL, HOSTILE], Sources("/project")))
    assert log["version"] == "2.1.0"
    (run,) = log["runs"]
    assert run["originalUriBaseIds"] == {"SRCROOT": {"uri": "file:///project/"}}
    for result in run["results"]:
        assert run["tool"]["driver"]["rules"][result["ruleIndex"]]["id"] == result["ruleId"]
    overflow, after_free, _, leak, stripped, crash, hostile = run["results"]
    assert overflow["locations"][0]["physicalLocation"] == {
        "artifactLocation": {"uri": "src/bank.c", "uriBaseId": "SRCROOT"},
        "region": {"startLine": 4, "startColumn": 15},
    }
    assert after_free["locations"][0]["physicalLocation"]["region"] == {"startLine": 25}
    assert [place["message"]["text"] for place in after_free["relatedLocations"]] == [
        "Freed at",
        "Allocated at",
    ]
    assert (overflow["level"], leak["level"]) == ("error", "warning")
    assert stripped["locations"][0]["physicalLocation"]["artifactLocation"] == {
        "uri": "file:///opt/old%20tool"
    }
    assert crash["locations"] == []
    assert hostile["locations"][0]["physicalLocation"]["artifactLocation"]["uri"].endswith("%20%FF")


def test_sarif_paths_start_at_the_checkout_even_from_a_build_folder(tmp_path):
    (tmp_path / ".git").mkdir()
    sources = Sources(str(tmp_path / "build"), [("/project", str(tmp_path))])
    result = json.loads(sarif_report([OVERFLOW], sources))["runs"][0]["results"][0]
    assert result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"] == "src/bank.c"


def test_sarif_columns_count_characters_where_dwarf_counts_bytes(tmp_path):
    (tmp_path / "a.c").write_text("/* \u20ac */ a[i] = 7;", encoding="utf-8")
    finding = replace(OVERFLOW, stack=(own("f", 1, "a.c", column=11),))
    (result,) = json.loads(sarif_report([finding], Sources(str(tmp_path))))["runs"][0]["results"]
    assert result["locations"][0]["physicalLocation"]["region"]["startColumn"] == 9
