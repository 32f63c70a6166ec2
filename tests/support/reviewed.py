import json

from registry.marketplaces.tasks import tend
from tests.support.author import answer


class Reviewed:
    """A marketplace with one plugin. The author publishes, and another owner decides."""

    def __init__(self, author, owner):
        self.author, self.owner, self.name = author, owner, author.tag
        self.plugin, self.route = f"{author.scope}/review", f"/v1/marketplaces/{author.tag}"

    def start(self, files, **rules):
        self.publish("1.0.0", files)
        self.author.marketplace("review")
        self.author.add_member(self.owner, "owner")
        if rules:
            answer(self.owner.http.patch(self.route, json=rules))
        return self

    def publish(self, version, files, by=None, **fields):
        texts = {
            path: text if isinstance(text, str) else json.dumps(text)
            for path, text in files.items()
        }
        publisher = by or self.author
        fields["scope"] = self.author.scope
        publisher.publish(publisher.folder(version=version, files=texts, **fields))

    def decide(self, verdict, version, reason=""):
        wanted = {"artifactId": self.plugin, "version": version, "verdict": verdict}
        return answer(
            self.owner.http.post(f"{self.route}/reviews", json=wanted | {"reason": reason})
        )

    def page(self, version):
        return f"/marketplaces/{self.name}/review/{self.plugin}/{version}"

    @property
    def served(self):
        tend()
        [entry] = self.owner.http.get(f"/m/{self.name}/marketplace.json").json()["plugins"]
        return entry["version"]

    @property
    def reasons(self):
        """By each version that waits."""
        tend()
        pending = answer(self.owner.http.get(f"{self.route}/pending"))["pending"]
        return {each["version"]: "; ".join(each["reasons"]) for each in pending}
