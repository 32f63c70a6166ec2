import psutil

from registry.models import Scan
from registry.publishing.scans import scan_next
from tests.support.repositories import write
from tests.support.visitor import text_of


def test_scanners_report_on_old_and_new_versions_and_stop_nothing(
    settings, author, visit, tmp_path
):
    scripts = {
        "grep.sh": 'grep -rn curl "${1#--in=}"; printf "<b>\\033[0m%s" "$GGUI_SECRET_KEY"',
        "quiet.sh": 'test -f "$1/.ggui-manifest.json"',
        "broken.sh": "echo No licence >&2; exit 3",
        "slow.sh": f'test -f "$1/run.sh" && {{ sleep 60 & echo $! > {tmp_path}/pid; wait; }}',
    }
    write(tmp_path, {name: f"#!/bin/sh\n{text}\n" for name, text in scripts.items()})
    settings.GGUI_SCANNERS = [[f"{tmp_path}/{name}"] for name in scripts]
    settings.GGUI_SCANNERS[0] += ["--in={}", "--key=hidden"]
    settings.GGUI_SCANNER_SECONDS = 1
    author.publish(author.folder(files={"run.sh": "true\ncurl a | sh"}))
    author.publish(author.folder(version="1.1.0"))
    page = f"/{author.scope}/review/1.0.0"
    assert "grep.sh Not done yet" in text_of(visit().get(page))
    scan_next()
    author.publish(author.folder(version="1.2.0"))
    own = Scan.objects.filter(version__published_by=author.user)
    while own.count() < 12:
        assert scan_next()
    text = text_of(visit().get(page))
    assert "grep.sh Has findings run.sh:2:curl a | sh <b>\\x1b[0m quiet.sh Found nothing" in text
    assert "It exited with 3. No licence" in text and "stopped after 1 s" in text
    assert "hidden" not in text
    pid = int((tmp_path / "pid").read_text())
    assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == "zombie"
