"""What is news to someone, given the troubles that they have been told of."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta

from .delivery import Message

_MOST_NEWS = 20
# A drift's day is an estimate, and moves. One that begins this long after we spoke is another.
_ANOTHER_ONSET = timedelta(days=7)


@dataclass(frozen=True)
class Topic:
    """`gone` is said of a subject that the tables have not listed for `patience_days`."""

    begins: str
    ends: str
    gone: str
    tone: str = "warning"
    patience_days: int = 0


TOPICS = {
    "failed": Topic(
        "the refresh failed", "the refresh works again", "The refresh publishes again.", "failure"
    ),
    "partial": Topic("the refresh was partial", "a fault is cleared", "No longer the case: {}."),
    "stale": Topic(
        "logs are stale", "logs are no longer stale", "The logs of {} are no longer reported stale."
    ),
    "line": Topic(
        "a line is below target",
        "a line is no longer below target",
        "Line {} no longer has a demand in plant.toml.",
    ),
    "plan": Topic(
        "a plan is below target", "a plan is no longer at risk", "Plan {} is no longer listed."
    ),
    "drift": Topic(
        "a drift began",
        "a drift ended",
        "The change in {} no longer stands out. It has passed, or has become the usual level.",
        patience_days=3,
    ),
}


@dataclass(frozen=True)
class Condition:
    """How one subject stands. `is_bad` is None where that is unclear: what was said then holds."""

    topic: str
    subject: str
    is_bad: bool | None
    words: str
    onset: date | None = None


@dataclass(frozen=True)
class Trouble:
    """A bad condition that was told. The days are production days."""

    topic: str
    subject: str
    told_on: date
    seen_on: date


@dataclass(frozen=True)
class News:
    """`held_since` is the time at which it first could not be delivered."""

    topic: str
    is_bad: bool
    words: str
    held_since: str | None = None


@dataclass(frozen=True)
class Survey:
    """All conditions of the topics that a refresh could judge. It says nothing of the others."""

    day: date
    conditions: Mapping[str, Iterable[Condition]]


def compare(told: Iterable[Trouble], survey: Survey) -> tuple[list[Trouble], list[News]]:
    """The troubles that stand now, and what has begun or ended."""
    earlier = {(each.topic, each.subject): each for each in told}
    found = {(c.topic, c.subject): c for each in survey.conditions.values() for c in each}
    standing, news = [], []
    for key, condition in found.items():
        known = earlier.pop(key, None)
        if condition.is_bad and (known is None or _is_another(condition, known)):
            standing.append(Trouble(*key, survey.day, survey.day))
            news.append(News(condition.topic, True, condition.words))
        elif known and condition.is_bad is False:
            news.append(News(condition.topic, False, condition.words))
        elif known:
            standing.append(replace(known, seen_on=survey.day))
    for known in earlier.values():
        topic = TOPICS[known.topic]
        is_awaited = abs(survey.day - known.seen_on).days < topic.patience_days
        if known.topic not in survey.conditions or is_awaited:
            standing.append(known)
        else:
            news.append(News(known.topic, False, topic.gone.format(known.subject)))
    return standing, sorted(news, key=_severity)


def _is_another(condition: Condition, known: Trouble) -> bool:
    return condition.onset is not None and condition.onset > known.told_on + _ANOTHER_ONSET


def _severity(news: News) -> tuple[bool, bool, int]:
    return news.held_since is not None, not news.is_bad, [*TOPICS].index(news.topic)


def news_message(plant: str, news: list[News]) -> Message:
    """One message for all of a refresh's news, titled by the gravest that is not out of date."""
    latest = [each for each in news if each.held_since == news[-1].held_since]
    first = min(latest, key=_severity)
    topic = TOPICS[first.topic]
    subject = topic.begins if first.is_bad else topic.ends
    if len(news) > 1:
        subject += f", and {len(news) - 1} more"
    # Each kind of news gets its turn, so that a hundred refused files do not hide a line.
    turns: dict[tuple[str, bool], int] = {}
    ranks = {}
    for at in sorted(range(len(news)), key=lambda at: _severity(news[at])):
        kind = news[at].topic, news[at].is_bad
        ranks[at] = turns[kind] = turns.get(kind, 0) + 1
    shown = [news[at] for at in sorted(sorted(ranks, key=ranks.__getitem__)[:_MOST_NEWS])]
    paragraphs = [
        f"Delayed from {each.held_since}: {each.words}" if each.held_since else each.words
        for each in shown
    ]
    if len(news) > len(shown):
        paragraphs.append(f"... and {len(news) - len(shown)} more. See the report.")
    return Message.of(plant, subject, paragraphs, topic.tone if first.is_bad else "success")
