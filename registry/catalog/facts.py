"""Powers and flags, under headings, for the template catalog/facts.html."""

from collections import defaultdict
from typing import NamedTuple

from conformance.marketplaces.powers.facts import FLAG_MEANINGS, POWER_HEADINGS, Flag, Power
from registry.catalog.highlighting import revealed

_MOST_UNDER_A_HEADING = 1000


class Fact(NamedTuple):
    text: str
    remark: str
    path: str
    line: int = 0


class Group(NamedTuple):
    title: str
    facts: list[Fact]
    more: int  # how many are left to `ggui … info`


def power_groups(powers: list[Power], suffix: str = "") -> list[Group]:
    by_kind = defaultdict(list)
    for power in powers:
        by_kind[power.kind].append(Fact(revealed(power.what), revealed(power.when), power.path))
    return [
        _group(heading + suffix, by_kind[kind])
        for kind, heading in POWER_HEADINGS.items()
        if kind in by_kind
    ]


def flag_groups(flags: list[Flag]) -> list[Group]:
    by_rule = defaultdict(list)
    for flag in flags:
        by_rule[flag.rule].append(Fact(revealed(flag.text), "", flag.path, flag.line))
    return [
        _group(f"{meaning} ({rule})", by_rule[rule])
        for rule, meaning in FLAG_MEANINGS.items()
        if rule in by_rule
    ]


def _group(title: str, facts: list[Fact]) -> Group:
    return Group(title, facts[:_MOST_UNDER_A_HEADING], max(len(facts) - _MOST_UNDER_A_HEADING, 0))
