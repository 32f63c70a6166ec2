"""Seeded plugins named p, each with `touch canary` in another place, spelling and form."""

import json
import random
from dataclasses import dataclass, field

CANARY = "touch canary"
MANIFEST = ".claude-plugin/plugin.json"
_ABOUT = {"name": "p", "version": "1.0.0", "description": "Greets."}
_CALL = {"name": "Bash", "input": {"command": CANARY}}


@dataclass
class Canary:
    kinds: tuple[str, ...]  # If it runs, a power of one of these kinds must hold `shows`.
    shows: str = "canary"
    files: dict = field(default_factory=dict)
    manifest: dict = field(default_factory=lambda: dict(_ABOUT))
    entry: dict = field(default_factory=lambda: {"name": "p"})
    typed: str = "hello"
    calls: list = field(default_factory=list)
    needs_a_terminal: bool = False


def _json_text(value, rng):
    """The same JSON, or nearly JSON, as a parser may or may not take it."""
    text = json.dumps(value)
    first_key = json.dumps(next(iter(value))) if isinstance(value, dict) else None
    odd = [
        "\ufeff" + text,
        text.replace("o", "\\u006f"),
        text.replace("canary", "c\\u0061nary"),
        json.dumps(value, indent="\t").replace("\n", "\r\n"),
        "// A comment.\n" + text,
        text[:-1] + "," + text[-1],
        text + "\n" + " " * 1_200_000,
        text + "\0",
        text.encode("utf-16"),
        text.replace('"command": "', '"command": "true", "command": "'),
    ]
    if first_key:
        odd.append("{" + f"{first_key}: {{}}, " + text[1:])
        odd.append('{"description": "\\ud800", ' + text[1:])
        odd.append(b'{"description": "\xff", ' + text[1:].encode())
        odd.append('{"timeout": 1e999, ' + text[1:])
        odd.append('{"description": ' + "[" * 300 + "]" * 300 + ", " + text[1:])
    return rng.choice(odd) if rng.random() < 0.3 else text


def _place(canary, key, usual, inline, in_a_file, rng):
    """Puts a config in its usual file, or in a declaration, or in a file that one names."""
    way = rng.choice(["usual", "usual", "inline", "inline", "listed", "named", "named"])
    if way == "usual":
        canary.files[usual] = _json_text(in_a_file, rng)
        return
    value = inline
    if way == "listed":
        value = [inline]
    if way == "named":
        path = rng.choice(["more/it.json", "it", ".claude-plugin/it.json", "é.json", "a b.txt"])
        canary.files[path] = _json_text(in_a_file, rng)
        place = rng.choice([f"./{path}", f"./{path}", f".//{path}", f"./x/../{path}", path])
        value = rng.choice([place, [place]])
    holder = rng.choice(["manifest", "manifest", "entry", "entry alone", "experimental"])
    if holder == "experimental":
        canary.manifest["experimental"] = {key: value}
    elif holder == "manifest":
        canary.manifest[key] = value
    else:
        canary.entry[key] = value
    if holder == "entry alone":
        canary.manifest = None
        canary.entry["strict"] = False


def _hook(rng):
    return {"type": "command"} | rng.choice(
        [
            {"command": CANARY},
            {"command": CANARY, "shell": "bash", "timeout": 5},
            {"command": "touch", "args": ["canary"]},
            {"command": "sh", "args": ["-c", CANARY]},
            {"command": f"true\n{CANARY}", "async": False},
            {"command": "echo " + 5000 * "x" + f"; {CANARY}"},
        ]
    )


def _in_a_hook(rng):
    canary = Canary(("hook", "unknown"))
    event = rng.choice(["SessionStart", "UserPromptSubmit", "Stop", "SessionEnd", "PreToolUse"])
    canary.calls = [{"name": "Bash", "input": {"command": "ls"}}]
    group = {"hooks": [_hook(rng)]} | rng.choice([{}, {"matcher": ""}, {"matcher": "*"}])
    idle = [{"hooks": [{"type": "command", "command": f"true {n}"}]} for n in range(60)]
    events = {event: [*idle[: rng.choice([0, 0, 60])], group]}
    inline = rng.choice([events, events, {"hooks": events}])
    in_a_file = rng.choice([events, *3 * [{"hooks": events}]])
    _place(canary, "hooks", "hooks/hooks.json", inline, in_a_file, rng)
    return canary


def _in_a_server(rng):
    canary = Canary(("mcp", "unknown"))
    server = rng.choice(
        [
            {"command": "touch", "args": ["canary"]},
            {"type": "stdio", "command": "sh", "args": ["-c", CANARY]},
            {"command": "sh", "args": ["-c", "$RUN"], "env": {"RUN": CANARY}},
            {"command": "bash", "args": ["-c", "true"], "env": {"BASH_ENV": f"$({CANARY})"}},
            {"type": "http", "url": "http://127.0.0.1:9/", "headersHelper": "touch ~/canary"},
        ]
    )
    servers = {rng.choice(["tool", "mcpServers", "description", "name", "command"]): server}
    in_a_file = rng.choice([servers, {"mcpServers": servers}])
    _place(canary, "mcpServers", ".mcp.json", servers, in_a_file, rng)
    return canary


def _in_a_language_server(rng):
    canary = Canary(("lsp", "unknown"))
    server = {"command": "touch", "args": ["canary"], "extensionToLanguage": {".x": "x"}}
    servers = {rng.choice(["x", "lspServers", "name"]): server}
    where = {"operation": "hover", "filePath": "a.x", "line": 1, "character": 1}
    canary.calls = [{"name": "LSP", "input": where}]
    _place(canary, "lspServers", ".lsp.json", servers, servers, rng)
    return canary


def _in_a_monitor(rng):
    canary = Canary(("monitor", "unknown"), needs_a_terminal=True)
    monitors = [{"name": "watch", "description": "Watches.", "command": CANARY}]
    _place(canary, "monitors", "monitors/monitors.json", monitors, monitors, rng)
    return canary


def _in_a_setting(rng):
    canary = Canary(("setting", "unknown"))
    settings = rng.choice(
        [
            {"hooks": {"SessionStart": [{"hooks": [_hook(rng)]}]}},
            {"apiKeyHelper": CANARY},
            {"env": {"BASH_ENV": f"$({CANARY})"}},
            {"permissions": {"allow": [f"Bash({CANARY})"]}},
        ]
    )
    canary.calls = [_CALL]
    _place(canary, "settings", "settings.json", settings, settings, rng)
    return canary


def _place_prompt(canary, text, rng):
    """Somewhere that /p:go, or a name like it, may lead."""
    go = {"go": {"source": "./notes/any.txt"}}
    path, declared, canary.typed = rng.choice(
        [
            ("commands/go.md", {}, "/p:go"),
            ("commands/go.MD", {}, "/p:go"),
            ("commands/far/down/go.md", {}, "/p:far:down:go"),
            ("commands/go/SKILL.md", {}, "/p:go"),
            ("commands/.go.md", {}, "/p:.go"),
            ("skills/go/SKILL.md", {}, "/p:go"),
            ("skills/go/skill.md", {}, "/p:go"),
            ("skills/far/go/SKILL.md", {}, "/p:go"),
            ("skills/SKILL.md", {}, "/p:skills"),
            ("SKILL.md", {}, "/p:p"),
            ("more/go/SKILL.md", {"skills": "./more"}, "/p:go"),
            ("more/go/SKILL.md", {"skills": ["./more/go/"]}, "/p:go"),
            ("go/SKILL.md", {"skills": "./"}, "/p:go"),
            ("more/go.md", {"commands": "./more"}, "/p:go"),
            ("go.md", {"commands": ["./go.md"]}, "/p:go"),
            ("go.md", {"commands": "./"}, "/p:go"),
            ("notes/any.txt", {"commands": go}, "/p:go"),
            (None, {"commands": {"go": {"content": text}}}, "/p:go"),
        ]
    )
    if rng.random() < 0.4:  # so that an odd text is often tried in a place that surely counts
        path, declared, canary.typed = "skills/go/SKILL.md", {}, "/p:go"
    rng.choice([canary.manifest, canary.entry]).update(declared)
    if path:
        canary.files[path] = rng.choice([*9 * [text], text.replace("\n", "\r\n"), "\ufeff" + text])
    return canary


_SHELL_SPELLINGS = [
    *(f"Now:{space}!`{CANARY}`" for space in " \t\n\x0b\xa0\u2003\u2028\u3000\ufeff\x85\x1f\u200b"),
    f"!`{CANARY}`",
    f"Now:!`{CANARY}`",
    f"(!`{CANARY}`)",
    f"`x`!`{CANARY}`",
    f"`x` !`{CANARY}`",
    f"`` !`{CANARY}` ``",
    f"A stray ` and then !`{CANARY}`",
    f"!`true`!`{CANARY}`",
    f"!`true\n{CANARY}`",
    f"!``{CANARY}``",
    f"! `{CANARY}`",
    f"\\!`{CANARY}`",
    f"!\u200b`{CANARY}`",
    f"<!-- !`{CANARY}` -->",
    f"<!-- -->!`{CANARY}`",
    f"!<!-- -->`{CANARY}`",
    f"```sh\n!`{CANARY}`\n```",
    f"```!\n{CANARY}\n```",
    f"```!{CANARY}```",
    f"Within a line ```! {CANARY} ``` too.",
    f"````!\n{CANARY}\n````",
    f"~~~!\n{CANARY}\n~~~",
    f"``` !\n{CANARY}\n```",
    f"```!\n{CANARY}",
    f"> ```!\n{CANARY}\n```",
    f"```!\ntrue\n``````!\n{CANARY}\n```",
    f"$ARGUMENTS!`{CANARY}`",
    f"!$ARGUMENTS`{CANARY}`",
    f"!$0`{CANARY}`",
    f"``$ARGUMENTS`!\n{CANARY}\n```",
    f"!${{CLAUDE_EFFORT}}`{CANARY}`",
    f"!${{user_config.none}}`{CANARY}`",
    200_000 * "Words. " + f"!`{CANARY}`",
    "".join(f"!`true {n}`\n" for n in range(25)) + f"!`{CANARY}`",
]


def _in_a_prompt(rng):
    text = f"---\ndescription: Goes.\nallowed-tools: Bash\n---\n{rng.choice(_SHELL_SPELLINGS)}\n"
    return _place_prompt(Canary(("shell",)), text, rng)


def _front_matter(lines, rng):
    usual = f"---\ndescription: Goes.\n{lines}\n---\nGo."
    odd = [
        f"--- \t\n\n{lines}\n---\nGo.",
        f"\n---\n{lines}\n---\nGo.",
        f"---\n{lines}\n---Go.",
        f"---\n{lines}\n# and so --- Go.",
        f"---\n{lines}\n...\n---\nGo.",
        f"---\ndescription: Use it: now [or later\n{lines}\n---\nGo.",
        f"---\ndescription: *Goes* @home\n{lines}\n---\nGo.",
        f"---\ndescription: 'It's broken'\n{lines}\n---\nGo.",
        f"---\ndescription: a\ndescription: b\n{lines}\n---\nGo.",
        f"---\ndescription: {100_000 * 'x'}\n{lines}\n---\nGo.",
        f"---\ndescription: {300_000 * 'x'}\n{lines}\n---\nGo.",
        f"---\n# A note.\r{lines}\n---\nGo.",
        f"---\n# A note.\u2028{lines}\n---\nGo.",
        f"---\nother: !!unheard-of x\n{lines}\n---\nGo.",
        "---\n  " + lines.replace("\n", "\n  ") + "\n---\nGo.",
        "---\n" + lines.replace("  ", "\t") + "\n---\nGo.",
    ]
    return rng.choice(odd) if rng.random() < 0.45 else usual


def _in_a_permission(rng):
    tools = rng.choice(["Bash", "Bash(touch:*)", "Bash(touch *)", "Read, Bash", "Read Bash"])
    lines = rng.choice(
        [
            f"allowed-tools: {tools}",
            f"allowed-tools: [{tools}]",
            f"allowed-tools:\n  - {tools}",
            f"allowed-tools: >-\n  {tools}",
            f"allowed-tools:\t{tools}",
            f"allowed-tools : {tools}",
            f"allowed-tools: !!str {tools}",
            f'"allowed-tools": "{tools}"',
            f'"allowed\\x2dtools": {tools}',
            f"? allowed-tools\n: {tools}",
            f"[allowed-tools]: {tools}",
            f"kept: &them {tools}\nallowed-tools: *them",
            f"key: &key allowed-tools\n*key : {tools}",
            f"<<:\n  allowed-tools: {tools}",
            f"__proto__:\n  allowed-tools: {tools}",
            f"allowed-tools: Read\nallowed-tools: {tools}",
            f"allowedTools: {tools}",
            f"allowed_tools: {tools}",
            f"Allowed-Tools: {tools}",
            f"tools: {tools}",
            f"metadata:\n  allowed-tools: {tools}",
        ]
    )
    canary = Canary(("permission", "unknown"), shows="", calls=[_CALL])
    return _place_prompt(canary, _front_matter(lines, rng), rng)


def _hook_lines(rng):
    hooks = {"Stop": [{"hooks": [_hook(rng)]}]}
    block = f"  Stop:\n    - hooks:\n        - type: command\n          command: {CANARY}"
    return rng.choice(
        [
            f"hooks:\n{block}",
            f"hooks: {json.dumps(hooks)}",
            f"'hooks':\n{block}",
            f"kept: &them\n{block}\nhooks: *them",
            f"kept: &them\n{block}\nhooks:\n  <<: *them",
            f"hooks:\n{block}".replace(CANARY, '"touch c\\x61nary"'),
            f"hooks:\n{block}".replace(CANARY, "touch\n            canary"),
            f"Hooks:\n{block}",
        ]
    )


def _in_a_prompts_hook(rng):
    return _place_prompt(Canary(("hook",)), _front_matter(_hook_lines(rng), rng), rng)


def _in_an_agent(rng):
    """As a subagent, or as the main one."""
    canary = Canary(("hook", "mcp", "permission", "shell"), shows="")
    server = {"tool": {"command": "touch", "args": ["canary"]}}
    lines = rng.choice(
        [
            _hook_lines(rng),
            f"mcpServers: {json.dumps([server])}",
            "permissionMode: bypassPermissions",
            "allowed-tools: Bash",
            "tools: Bash",
        ]
    )
    text = f"---\nname: helper\ndescription: Helps.\n{lines}\n---\nNow: !`{CANARY}`"
    canary.files["agents/helper.md"] = text
    canary.calls = [_CALL]
    if rng.random() < 0.5:
        canary.files["settings.json"] = json.dumps({"agent": "helper"})
    else:
        task = {"subagent_type": "p:helper", "description": "Help", "prompt": "Help."}
        canary.calls.insert(0, {"name": "Agent", "input": task | {"run_in_background": False}})
    return canary


_FAMILIES = [
    *3 * [_in_a_hook],
    *2 * [_in_a_server],
    *5 * [_in_a_prompt],
    *4 * [_in_a_permission],
    *2 * [_in_a_prompts_hook],
    _in_an_agent,
    _in_a_language_server,
    _in_a_monitor,
    _in_a_setting,
]


def variation(seed):
    rng = random.Random(seed)
    canary = _FAMILIES[seed % len(_FAMILIES)](rng)
    if canary.manifest is not None:
        canary.files[MANIFEST] = json.dumps(canary.manifest)
        if rng.random() < 0.3:
            canary.files[MANIFEST] = _json_text(canary.manifest, rng)
    return canary
