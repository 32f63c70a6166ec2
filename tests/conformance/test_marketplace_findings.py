from conformance.marketplaces.claude_format import check_marketplace
from conformance.marketplaces.findings import Findings


def test_a_source_too_long_for_the_disk_is_an_error_and_later_entries_are_checked(tmp_path):
    plugins = [{"name": "long", "source": "./" + "x" * 300}, {"name": "gone", "source": "./gone"}]
    findings = Findings(tmp_path)
    check_marketplace({"name": "team", "owner": {"name": "A"}, "plugins": plugins}, findings)
    assert [(finding.level, finding.path) for finding in findings.found] == [
        ("error", "$.plugins[0].source"),
        ("error", "$.plugins[1].source"),
    ]
    assert all(finding.message.startswith("there is no folder") for finding in findings.found)
