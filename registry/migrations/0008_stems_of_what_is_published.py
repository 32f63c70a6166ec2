import json
from contextlib import suppress
from itertools import islice
from typing import Any

from django.core.files.storage import default_storage
from django.db import migrations

from registry.backends.stemming import skill_text_of, stems_text, vocabulary

BATCH = 500


def fill(apps: Any, schema_editor: Any) -> None:
    entry_model, term_model, skills_model, file_model = (
        apps.get_model("registry", name)
        for name in ("SearchEntry", "SearchTerm", "SkillText", "VersionFile")
    )
    summaries = file_model.objects.filter(name="summary.json").values_list("version", "blob")
    for version_id, digest in summaries.iterator():
        # With a lost blob, the plugin is still found by its own words.
        with (
            suppress(FileNotFoundError, ValueError),
            default_storage.open(f"{digest[:2]}/{digest}") as file,
        ):
            skills_model.objects.create(pk=version_id, text=skill_text_of(json.load(file)))
    ids = iter(entry_model.objects.values_list("pk", flat=True))
    while entries := list(entry_model.objects.filter(pk__in=list(islice(ids, BATCH)))):
        of_these = skills_model.objects.filter(pk__in=[each.version_id for each in entries])
        skills, terms = dict(of_these.values_list("pk", "text")), list[Any]()
        for entry in entries:
            worded = (entry.name, entry.text, skills.get(entry.version_id, ""))
            entry.stems = stems_text(*worded)
            terms += (term_model(entry=entry, term=f"word:{word}") for word in vocabulary(*worded))
        entry_model.objects.bulk_update(entries, ["stems"])
        term_model.objects.bulk_create(terms)


class Migration(migrations.Migration):
    dependencies = [("registry", "0007_loose_search_and_fetches")]
    operations = [migrations.RunPython(fill)]
