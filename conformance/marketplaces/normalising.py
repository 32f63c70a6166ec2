"""Puts a plugin into the form that both the format's document and Claude Code accept."""

from conformance.jsontext import JsonObject, dump_json
from conformance.marketplaces.archive import File, Folder
from conformance.marketplaces.components import broken_paths_in
from conformance.marketplaces.plugins import PLUGIN_JSON, as_list, files_under, inside, read_object


def normalise(
    entry: JsonObject, folder: Folder, version: str
) -> tuple[JsonObject, dict[str, File]]:
    """The entry and the files to publish. Raises UnreadableFile."""
    entry, files = _accepted(entry, folder), dict(folder)
    for key in ("source", "version", "strict"):  # the registry fills these in when it serves
        entry.pop(key, None)
    path = entry.get("hooks")
    if isinstance(path, str) and inside(path) in folder and _is_intact(entry, "hooks", folder):
        config = read_object(folder, inside(path))  # Claude Code ignores a path in an entry
        entry["hooks"] = config.get("hooks", config)
        if inside(path) == "hooks/hooks.json":  # loaded in any case, and would then run twice
            del entry["hooks"]
    if PLUGIN_JSON in folder:
        # Claude Code takes the version from here first, and stays stale if it does not change.
        own = _accepted(read_object(folder, PLUGIN_JSON), folder) | {"version": version}
        files[PLUGIN_JSON] = File(f"{dump_json(own, indent=2)}\n".encode())
    return entry, files


def _accepted(declaration: JsonObject, folder: Folder) -> JsonObject:
    accepted = dict(declaration)
    if isinstance(author := accepted.get("author"), str):
        author = {"name": author}
    if isinstance(author, dict):
        if name := author.get("name") or author.get("email") or author.get("url"):
            accepted["author"] = author | {"name": name}
        else:
            del accepted["author"]
    agents = as_list(accepted.get("agents"))
    are_paths = all(isinstance(path, str) for path in agents)
    has_folder = are_paths and not all(path.endswith(".md") for path in agents)
    if has_folder and _is_intact(accepted, "agents", folder):
        found = (path for place in agents for path in files_under(folder, place))
        accepted["agents"] = [f"./{path}" for path in found if path.endswith(".md")]
    return accepted


def _is_intact(declaration: JsonObject, key: str, folder: Folder) -> bool:
    """A broken path is left as it is, for the gate to name."""
    return not any(broken_paths_in(folder, {key: declaration[key]}))
