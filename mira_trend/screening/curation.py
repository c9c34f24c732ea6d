"""What the user asked of single stars of a screening: which to screen, their choices, and their names."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from mira_trend.io import ReadOptions
from mira_trend.io.choices import Choice, StarNames, name_key, read_choices
from mira_trend.screening.entries import Entry, Tag
from mira_trend.screening.store import Store


def _as_carried_out(choice: Choice, entry: Entry, store: Store) -> str:
    """Describe a choice, with the timings that it left out in place of the text that asked for that."""
    if not (choice.exclude and entry.tested):
        return str(choice)
    records = (record.partition(": ") for record in store.result(entry.key).timings.excluded or ())
    timings = [what for text, _, what in records if text in choice.exclude]
    rest = str(replace(choice, exclude=()))
    return ", ".join(filter(None, [f"without {', '.join(timings)}", rest]))


class Curation(NamedTuple):
    """The user's wishes, by the names that the user wrote; once `matched`, by the stars' keys.

    Attributes
    ----------
    stars : tuple of str
        The only ones to screen; or none, for all.
    choices : dict of Choice
    printed_names : dict of str
        For the journal tables.
    dates : str
        To which every record is cut, in words.
    spellings : dict of str
        By key, the name in the table of choices.
    """

    stars: tuple[str, ...]
    choices: dict[str, Choice]
    printed_names: dict[str, str]
    dates: str
    spellings: dict[str, str] = {}  # noqa: RUF012

    @classmethod
    def of(
        cls, star: str | Sequence[str] | None, table: Any, names: dict[str, str] | None, start: Any, end: Any
    ) -> "Curation":
        """Read the arguments of `screen`."""
        stars = (star,) if isinstance(star, str) else tuple(map(str, star or ()))
        choices = {} if table is None else read_choices(table)
        ends = [f"{word} {date}" for word, date in (("from", start), ("up to", end)) if date is not None]
        return cls(stars, choices, names or {}, " ".join(ends))

    @property
    def names_stars(self) -> bool:
        """Whether there is any name to match."""
        return bool(self.stars or self.choices or self.printed_names)

    def matched(self, known: StarNames) -> "Curation":
        """Match each name to a star of the inputs, or raise an error."""
        stars = known.keys_of(self.stars, "--star")
        printed = known.keys_of(self.printed_names, "--name")
        chosen = known.keys_of(self.choices, "--choices")
        return self._replace(
            stars=tuple(stars.values()),
            choices=known.choices_by_key(self.choices),
            printed_names={key: self.printed_names[name] for name, key in printed.items()},
            spellings={key: name for name, key in chosen.items()},
        )

    @property
    def of_numbers(self) -> dict[str, Choice]:
        """The choices that can change a number. A mark or a comment cannot."""
        without_marks = {key: choice.without_marks() for key, choice in self.choices.items()}
        return {key: choice for key, choice in without_marks.items() if choice != Choice()}

    def table(self) -> dict[str, dict[str, str]]:
        """Return the rows of the table of choices, by key."""
        return {key: {"star": self.spellings[key]} | choice.cells() for key, choice in self.choices.items()}

    def record(
        self,
        entries: list[Entry],
        store: Store,
        fdr: float,
        options: ReadOptions,
        verdicts_changed: list[str],
    ) -> dict[str, Any]:
        """Return what the summary and the methods say of all this, as plain values for the tables' header."""
        record: dict[str, Any] = {}
        if self.stars:
            record["stars"] = sorted({entry.star for entry in entries})
        if self.dates:
            record["dates"] = self.dates
        if options.exclude:
            record["stars_with_exclusions"] = sum(Tag.EXCLUDED in entry.tags for entry in entries)
        return record | self._record_of_choices(entries, store, fdr, verdicts_changed)

    def _record_of_choices(
        self, entries: list[Entry], store: Store, fdr: float, verdicts_changed: list[str]
    ) -> dict[str, Any]:
        if not self.choices:
            return {}
        record: dict[str, Any] = {}
        described = {}
        refused = []
        rejected = []
        for entry in entries:
            choice = self.choices.get(name_key(entry.star))
            if choice and str(choice):
                described[entry.star] = _as_carried_out(choice, entry, store)
                if entry.status == "bad_input":
                    refused.append(entry.star)
            if choice and choice.credible is False and entry.is_candidate(fdr):
                rejected.append(entry.star)
        if described:
            record |= {"choices": described, "verdicts_changed": verdicts_changed}
        if refused:
            record["choices_refused"] = refused
        if rejected:
            record["candidates_not_credible"] = rejected
        return record
