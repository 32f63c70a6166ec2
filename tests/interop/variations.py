"""Seeded variations of a plugin: mostly sound, some in a form that the client does not take."""

import json
import random


def hooks(event="Stop", **fields):
    return {event: [{"hooks": [{"type": "command", "command": "true"} | fields]}]}


def skill(name):
    return f"---\nname: {name}\ndescription: Does {name}.\n---\nDo."


LSP = {"command": "ls", "extensionToLanguage": {".x": "x"}}
MONITOR = {"name": "watch", "description": "Watches.", "command": "true"}
USUAL = {
    "commands/greet.md": "Greet.",
    "agents/critic.md": skill("critic"),
    **{
        f"{place}/SKILL.md": skill(place[-3:])
        for place in ("skills/one", "skills/two", "more/skills/six")
    },
    "more/wave.md": skill("wave"),
    "more/hooks.json": {"hooks": hooks("SessionEnd")},
    "more/mcp.json": {"mcpServers": {"far": {"command": "true"}}},
    "more/monitors.json": [MONITOR],
    "run.sh": "true",
}
# For plugin.json or for the entry. The first values of each are the sound ones.
KEYS = {
    "commands": [
        "./more",
        ["./more/wave.md"],
        {"w": {"source": "./more/wave.md"}},
        [],
        "more",
        "./no.md",
        {"w": "./x"},
        None,
    ],
    "agents": [
        ["./more/wave.md"],
        "./agents/critic.md",
        [],
        "./agents",
        "more/wave.md",
        ["./no.md"],
        {},
    ],
    "skills": [
        ["./skills/one"],
        "./more/skills",
        ["./more/skills/six"],
        "./skills",
        "./",
        [],
        "skills/one",
        "./skills/one/SKILL.md",
        "./no",
        [{"path": "./x"}],
    ],
    "hooks": [
        hooks(),
        hooks("PreToolUse"),
        "./more/hooks.json",
        ["./more/hooks.json"],
        "more/hooks.json",
        "./no.json",
        hooks("Stopp"),
        hooks(type="odd"),
        hooks("PreToolUse", timeout="5"),
        {"hooks": hooks()},
    ],
    "mcpServers": [
        "./more/mcp.json",
        {"near": {"command": "true"}},
        {"web": {"type": "http", "url": "https://a.test"}},
        "${CLAUDE_PLUGIN_ROOT}/more/mcp.json",
        {"near": {}},
        {"near": {"url": "https://a.test"}},
    ],
    "lspServers": [
        {"l": LSP},
        {"l": LSP | {"args": ["-l"]}},
        {"l": {"command": "ls"}},
        {"l": LSP | {"odd": 1}},
    ],
    "monitors": [[MONITOR], "./more/monitors.json", [{"name": "a"}], "./no.json", MONITOR],
    "workflows": ["./more", ["./more"], "more", "./no"],
    "outputStyles": ["./more", ["./more"], "more", "./no"],
    "author": [{"name": "A"}, "A", {}, {"email": "a@example.test"}],
    "version": ["1.2.3", "2026.01.05", "v2", "beta", "1.2.3.4", "", 1],
    "description": ["Does things.", "", None, 1],
    "keywords": [["a"], [], "a", [1]],
    "homepage": ["https://a.test", "a.test", ""],
    "repository": ["https://a.test", {"url": "https://a.test"}],
    "userConfig": [
        {"a": {"type": "string", "title": "A", "description": "A."}},
        {},
        {"a": {"type": "string"}},
    ],
}
FILES = {
    "hooks/hooks.json": [
        {"hooks": hooks()},
        {"hooks": hooks("PreToolUse", command="${CLAUDE_PLUGIN_ROOT}/run.sh")},
        {"hooks": hooks() | hooks("Stopp")},
        '{"hooks": {}, "hooks": {"Stop": []}}',
        "\ufeff" + json.dumps({"hooks": hooks()}),
        hooks(),
        {"hooks": []},
        {"hooks": hooks("PreToolUse", type="odd")},
        '{"hooks": {},}',
    ],
    ".mcp.json": [
        {"bare": {"command": "true"}},
        {"mcpServers": {"kept": {"command": "true"}}},
        '\ufeff{"a": {"command": "true"}}',
        {"a": {"command": "true", "args": "x"}},
        "{",
    ],
    "monitors/monitors.json": [
        [MONITOR],
        [MONITOR | {"when": "on-skill-invoke:one"}],
        [MONITOR, MONITOR],
        [MONITOR | {"odd": 1}],
        [MONITOR | {"when": "never"}],
        {"monitors": [MONITOR]},
    ],
    ".lsp.json": [{"l2": LSP}, "\ufeff" + json.dumps({"l2": LSP})],
    "agents/helper.md": [
        skill("helper"),
        "No front matter.",
        "---\ndescription: a: b\n---\n",
        "---\nname: helper\ndescription: Use it\n<example>\nuser: hi\nmodel: haiku\n---\n",
        '---\ndescription: "open\n---\n',
    ],
    "skills/ten/SKILL.md": [
        skill("ten"),
        "\ufeff" + skill("ten"),
        skill("other-name"),
        "---\ndescription: d\nargument-hint: [a] [b]\n---\n",
        "---\n- a\n---\n",
    ],
}


def variation(seed):
    """The files of a marketplace that lists one plugin, and that plugin's name."""
    rng, name = random.Random(seed), f"p{seed}"

    def some(table, count):
        keys = rng.sample(sorted(table), count)
        picks = [table[key] for key in keys]
        values = [each[min(rng.randrange(len(each)), rng.randrange(len(each)))] for each in picks]
        return dict(zip(keys, values, strict=True))

    files = USUAL | some(FILES, rng.randrange(3))
    if rng.random() < 0.7:
        own = {"name": rng.choice([name] * 5 + [f"other-{name}"])} | some(KEYS, rng.randrange(4))
        files[".claude-plugin/plugin.json"] = own
    is_root = rng.random() < 0.3
    entry = {"name": name, "source": "./" if is_root else "./p"} | some(KEYS, rng.randrange(3))
    entry |= rng.choice([{}, {}, {"strict": False}])
    if is_root and rng.random() < 0.6:
        entry["skills"] = rng.choice(KEYS["skills"][:3])
    listing = {"name": "src", "owner": {"name": "Tests"}, "plugins": [entry]}
    placed = {("" if is_root else "p/") + path: content for path, content in files.items()}
    return placed | {".claude-plugin/marketplace.json": listing}, name
