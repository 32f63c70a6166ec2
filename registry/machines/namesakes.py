"""Tells apart versions that a client knows by one name and number, by the files they differ in."""

from collections.abc import Collection

from registry.models import Version

_MOST_OF_ONE_VERSION = 20


class Namesakes:
    def __init__(self, version_ids: list[int]) -> None:
        versions = Version.objects.in_bulk(version_ids)
        self._digests = {
            pk: {file["sha256"] for file in versions[pk].manifest["files"]} for pk in version_ids
        }
        in_all = set.intersection(*self._digests.values())
        self.telling_digests: set[str] = set()
        for digests in self._digests.values():
            self.telling_digests.update(sorted(digests - in_all)[:_MOST_OF_ONE_VERSION])

    def nearest_to(self, found_digests: Collection[str]) -> int:
        """The id of the one that has just those of the telling digests. A tie goes to the first."""

        def differences(version_id: int) -> int:
            expected = self._digests[version_id] & self.telling_digests
            return len(expected.symmetric_difference(found_digests))

        return min(self._digests, key=differences)
