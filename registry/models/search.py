"""The search index. It is derived from versions, and can be rebuilt from them."""

from django.db import models

from accounts.models import Scope
from registry.models.artifact import Artifact, Version

LONGEST_TERM = 300


class Audience(models.TextChoices):
    """For whom an entry's version is the latest."""

    EVERYONE = "everyone"
    OUTSIDERS = "outsiders"  # members of the scope see a later, private version
    MEMBERS = "members"


class SearchEntry(models.Model):
    artifact = models.ForeignKey(Artifact, models.CASCADE, related_name="search_entries")
    scope = models.ForeignKey(Scope, models.CASCADE, related_name="+")
    version = models.ForeignKey(Version, models.CASCADE, related_name="+")
    audience = models.CharField(max_length=16, choices=Audience)
    kind = models.CharField(max_length=16)
    full_name = models.CharField(max_length=130)
    published_at = models.DateTimeField()
    summary_text = models.TextField(help_text="What a result shows of the manifest, as JSON.")

    # Case-folded, and each in a trigram index that a migration makes.
    name = models.CharField(max_length=64)
    text = models.TextField()
    author = models.TextField()
    stems = models.TextField(default="", db_default="")

    class Meta:
        indexes = [
            models.Index(fields=["full_name"], name="entries_by_full_name"),
            models.Index(fields=["name"], name="entries_by_name"),
            models.Index(fields=["published_at", "id"], name="entries_by_time"),
            models.Index(fields=["kind", "published_at", "id"], name="entries_by_kind_and_time"),
        ]

    def __str__(self) -> str:
        return self.full_name


class _Fts(models.Model):
    """One of SQLite's FTS5 tables, which triggers keep. PostgreSQL has plain indexes instead.

    There are several, since to search one column is to read the matches of its whole table.
    Each has a `query`, the column that is named as its table is; there, = means MATCH.
    """

    entry = models.OneToOneField(
        SearchEntry,
        models.DO_NOTHING,
        primary_key=True,
        db_column="rowid",
        related_name="%(class)s",
    )
    position = models.BigIntegerField(db_column="_rowid_")  # the ORM would order by the entry's id

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return str(self.position)


class Trigrams(_Fts):
    query = models.TextField(db_column="registry_search_trigrams")

    class Meta:
        managed = False
        db_table = "registry_search_trigrams"


class NameTrigrams(_Fts):
    query = models.TextField(db_column="registry_search_names")

    class Meta:
        managed = False
        db_table = "registry_search_names"


class StemTrigrams(_Fts):
    query = models.TextField(db_column="registry_search_stems")

    class Meta:
        managed = False
        db_table = "registry_search_stems"


class SearchTerm(models.Model):
    """Something that an entry can be filtered by exactly, such as `tag:maps`."""

    entry = models.ForeignKey(SearchEntry, models.CASCADE, related_name="terms")
    term = models.CharField(max_length=LONGEST_TERM)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["term", "entry"], name="one_term_an_entry")]

    def __str__(self) -> str:
        return self.term


class SkillText(models.Model):
    """The words of a plugin's skills, so that indexing it, as after a yank, reads no blob."""

    version = models.OneToOneField(Version, models.CASCADE, primary_key=True, related_name="+")
    text = models.TextField()

    def __str__(self) -> str:
        return str(self.version)


class Meaning(models.Model):
    """What an agent searches a blueprint by, and the interface that results show."""

    version = models.OneToOneField(
        Version, models.CASCADE, primary_key=True, related_name="meaning"
    )
    vector = models.BinaryField()
    interface_text = models.TextField(help_text="Its props and its actions' names, as JSON.")

    def __str__(self) -> str:
        return str(self.version)
