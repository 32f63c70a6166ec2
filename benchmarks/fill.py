"""`fill.py FIRST END`: adds blueprints as rows alone. Publishing 100,000 would take an hour."""

import json
import sys

import django
from django.db import connection, transaction
from django.utils import timezone

from benchmarks import work
from registry.backends.stemming import stems_text, vocabulary

BATCH = 5000
A_SCOPE = 100


def add(numbers: range) -> None:
    from accounts.models import Scope
    from registry.models import Artifact, Meaning, SearchEntry, SearchTerm, Version
    from registry.search.embedding import embed, to_bytes

    now = timezone.now()
    scopes = Scope.objects.bulk_create(Scope(name=f"@team{n}") for n in numbers[::A_SCOPE])
    artifacts, versions, entries, meanings, terms = [], [], [], [], []
    for n in numbers:
        topics, scope = work.topics_of(n), scopes[(n - numbers.start) // A_SCOPE]
        name, description = f"{topics[0]}-{n}x", " ".join(topics)
        about = {"description": description, "tags": topics[:2]}
        identity = {"kind": "blueprint", "scope": scope.name, "name": name, "version": "1.0.0"}
        manifest = identity | about | {"visibility": "public", "source": "export default () => 0"}
        artifacts.append(Artifact(scope=scope, name=name, kind="blueprint", downloads=n % 97))
        versions.append(
            Version(
                artifact=artifacts[-1],
                number="1.0.0",
                number_without_build="1.0.0",
                visibility="public",
                manifest_text=json.dumps(manifest),
            )
        )
        text = "\n".join([f"{scope.name}/{name}", description, *topics[:2]])
        entries.append(
            SearchEntry(
                artifact=artifacts[-1],
                scope=scope,
                version=versions[-1],
                audience="everyone",
                kind="blueprint",
                full_name=f"{scope.name}/{name}",
                published_at=now,
                summary_text=json.dumps(about | {"latestVersion": "1.0.0"}),
                name=name,
                text=text,
                stems=stems_text(name, text, ""),
            )
        )
        vector = to_bytes(embed(f"{name} {description}"))
        meanings.append(Meaning(version=versions[-1], vector=vector, interface_text="{}"))
        terms += [SearchTerm(entry=entries[-1], term=f"tag:{tag}") for tag in topics[:2]]
        terms += [
            SearchTerm(entry=entries[-1], term=f"word:{w}") for w in vocabulary(name, text, "")
        ]
    Artifact.objects.bulk_create(artifacts)
    Version.objects.bulk_create(versions)
    SearchEntry.objects.bulk_create(entries)
    Meaning.objects.bulk_create(meanings)
    SearchTerm.objects.bulk_create(terms)


if __name__ == "__main__":
    django.setup()
    for start in range(int(sys.argv[1]), int(sys.argv[2]), BATCH):
        with transaction.atomic():
            add(range(start, start + BATCH))
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("ANALYZE")  # as autovacuum would have, had they come one by one
