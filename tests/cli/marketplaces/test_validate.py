import pytest

from conformance.marketplaces import babysitter_format, claude_format
from conformance.marketplaces.findings import Findings
from tests.support.repositories import claude_marketplace, plugin, write

ENTRY = {"name": "review", "source": "./review"}
PARTS = {"review/agents/a.md": "A", "review/h.json": {"hooks": {}}, "review/m.json": {}}
BLUEPRINT = {
    "name": "setup",
    "description": "d",
    "latestVersion": "1.0.0",
    "versions": ["1.0.0"],
    "packagePath": "setup",
    "tags": [],
    "author": "a",
}


def found(module, document, folder):
    module.check_marketplace(document, findings := Findings(folder))
    assert all(finding.fix for finding in findings.found)
    return [f"{finding.level} {finding.path}" for finding in findings.found]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"displayName": "Review", "later": 1}, []),
        ({"name": "other"}, ["warning .name"]),
        ({"source": "/home/me/review"}, ["error .source"]),
        ({"source": "C:\\review"}, ["warning .source", "error .source"]),
        ({"source": "./gone"}, ["error .source"]),
        ({"version": "one"}, ["warning .version"] * 2),  # no SemVer, and not plugin.json's
        ({"source": {"source": "github", "repo": "just-a-name"}}, ["error .source.repo"]),
        ({"source": {"source": "npm", "package": "review"}}, ["warning .source"]),
        ({"source": ""}, ["error .source"]),
        ({"source": {"source": "github"}}, ["error .source.repo"]),
        ({"source": {"source": "svn"}}, ["error .source.source"]),
        ({"tags": "a"}, ["warning .tags"]),
        ({"source": "./review/../review"}, ["warning .source"]),
        ({"source": "https://example.test/a.git"}, ["warning .source"]),
        ({"source": {"source": "url", "url": "u", "path": "p"}}, ["warning .source.path"]),
        ({"source": "./review/commands"}, ["warning .source"]),
        ({"author": "A"}, ["warning .author"]),
        ({"agents": "./agents"}, ["warning .agents"]),
        ({"hooks": "./h.json", "strict": False}, ["warning .hooks", "warning .strict"]),
        ({"version": "2.0.0"}, ["warning .version"]),
        ({"tags": ["a", 1]}, ["warning .tags"]),
        ({"author": {"email": "a@example.test"}}, ["warning .author"]),
        ({"commands": ["./commands/go.md", "./nope.md"]}, ["error .commands"]),
        ({"commands": "../common/c.md"}, ["error .commands"]),
        ({"mcpServers": "/abs/x.json"}, ["error .mcpServers"]),
        ({"mcpServers": "${CLAUDE_PLUGIN_ROOT}/m.json", "skills": "./"}, ["warning .mcpServers"]),
        ({"mcpServers": "./m.json", "strict": False}, []),
        ({"descripton": "d"}, ["warning .descripton"]),
    ],
    ids=str,
)
def test_a_claude_entry(tmp_path, change, expected):
    write(tmp_path, plugin("review", "review", version="1.0.0") | PARTS)
    document = {"name": "team", "owner": {"name": "T"}, "plugins": [ENTRY | change]}
    assert found(claude_format, document, tmp_path) == [
        each.replace(" ", " $.plugins[0]") for each in expected
    ]


@pytest.mark.parametrize(
    ("fields", "level"),
    [
        ({"author": "A"}, "warning"),
        ({"author": {}}, "warning"),
        ({"agents": "./agents"}, "warning"),
        ({"commands": "./nope.md"}, "error"),
        ({"mcpServers": "/abs/x.json"}, "error"),
        ({"keywords": [1]}, "warning"),
    ],
    ids=str,
)
def test_a_plugin_json_is_held_to_the_same_rules(tmp_path, fields, level):
    write(tmp_path, plugin("review", "review", hooks="./h.json", **fields) | PARTS)
    document = {"name": "team", "owner": {"name": "T"}, "plugins": [ENTRY]}
    assert found(claude_format, document, tmp_path) == [f"{level} $.plugins[0].source"]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"name": "our tools"}, ["error $.name"]),
        ({"name": "Our_Tools"}, ["warning $.name"]),
        ({"name": ""}, ["error $.name"]),
        ({"metadata": {"description": 1}}, ["error $.metadata.description"]),
        ({"owner": {}}, ["error $.owner.name"]),
        ({"plugins": [ENTRY, ENTRY, 1]}, ["error $.plugins[1].name", "error $.plugins[2]"]),
        ({"name": "life-sciences"}, ["warning $.name"]),
        ({"name": "official-claude-plugins"}, ["warning $.name"]),
        ({"name": "anthropic-tools-v2"}, ["warning $.name"]),
    ],
    ids=str,
)
def test_a_claude_marketplace(change, expected):
    assert (
        found(claude_format, {"name": "team", "owner": {"name": "T"}, "plugins": []} | change, None)
        == expected
    )


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, []),
        ({"versions": []}, ["error .latestVersion"]),
        ({"packagePath": "/setup"}, ["error .packagePath"]),
        ({"author": ""}, ["error .author"]),
        ({"tags": [1]}, ["error .tags[0]"]),
        ({"name": "other"}, ["warning .name"]),
        ({"versions": ["0.9.0", "1.0.0"]}, ["warning .versions", "warning .versions"]),
    ],
    ids=str,
)
def test_a_babysitter_entry(tmp_path, change, expected):
    write(tmp_path, {"setup/install.md": ""})
    document = dict.fromkeys(("name", "description", "url", "owner"), "x") | {
        "plugins": {"setup": BLUEPRINT | change}
    }
    assert found(babysitter_format, document, tmp_path) == [
        each.replace(" ", ' $.plugins["setup"]') for each in expected
    ]


def test_the_command_checks_a_folder_with_its_files_and_a_file_without(offline_ggui, tmp_path):
    write(
        tmp_path,
        claude_marketplace("team", ENTRY | {"author": "A"})
        | {"marketplace.json": '{"plugins": {},}'},
    )
    file = tmp_path / ".claude-plugin/marketplace.json"
    assert "is valid, with 1 warning" in offline_ggui("marketplace", "validate", file).out
    offline_ggui("marketplace", "validate", file, "--strict", status=1)
    report = offline_ggui("marketplace", "validate", tmp_path, "--json", status=1).json
    assert [each["path"] for each in report["findings"] if each["level"] == "error"] == [
        "$.plugins[0].source",
        "$",
    ]
    file.replace(tmp_path / "marketplace.json")
    assert (
        "read from .claude-plugin/"
        in offline_ggui("marketplace", "validate", tmp_path, status=1).out
    )
