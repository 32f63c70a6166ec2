from collections import defaultdict
from itertools import islice
from typing import Any

from django.db import migrations
from django.db.models import F

from registry.backends.stemming import export_text_of, stems_text, vocabulary

_BATCH = 500


def count_public_downloads(apps: Any, schema_editor: Any) -> None:
    """Earlier counts cannot be split, so outsiders see them only if no version is private."""
    private = apps.get_model("registry", "Version").objects.filter(visibility="private")
    artifacts = apps.get_model("registry", "Artifact").objects
    days = apps.get_model("registry", "DailyDownloads").objects
    artifacts.exclude(pk__in=private.values("artifact")).update(public_downloads=F("downloads"))
    days.exclude(artifact__in=private.values("artifact")).update(public_count=F("count"))


def index_exports(apps: Any, schema_editor: Any) -> None:
    entry_model = apps.get_model("registry", "SearchEntry")
    term_model = apps.get_model("registry", "SearchTerm")
    exports = defaultdict(list)
    of_exports = term_model.objects.filter(term__startswith="export:")
    for entry_id, term in of_exports.values_list("entry", "term"):
        exports[entry_id].append(term.removeprefix("export:"))
    ids = iter(exports)
    while entries := list(entry_model.objects.filter(pk__in=list(islice(ids, _BATCH)))):
        terms = []
        for entry in entries:
            worded = (entry.name, entry.text, export_text_of(exports[entry.pk]))
            entry.stems = stems_text(*worded)
            terms += [term_model(entry=entry, term=f"word:{word}") for word in vocabulary(*worded)]
        entry_model.objects.bulk_update(entries, ["stems"])
        term_model.objects.bulk_create(terms, ignore_conflicts=True)


class Migration(migrations.Migration):
    dependencies = [("registry", "0014_public_downloads")]
    operations = [migrations.RunPython(count_public_downloads), migrations.RunPython(index_exports)]
