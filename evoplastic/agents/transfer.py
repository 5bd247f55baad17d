"""The result of carrying a genome into another encoding, and the line that describes it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from evoplastic.common.tables import Array

_MAX_NAMES_LISTED = 4


@dataclass
class Transfer:
    """A genome in a new encoding, with a few words for each thing that happened to it."""

    genome: Array
    kept: list[str] = field(default_factory=list)
    """The kinds of gene that were carried over."""
    changed: list[str] = field(default_factory=list)
    """What was carried over in another form."""
    new: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    """Reasons why behaviour may change, apart from what was dropped."""

    def note(self) -> str:
        """Return one line for the user. It is empty if the genes are simply what they were."""
        if not (self.changed or self.new or self.dropped):
            return ""

        lists = {
            "Carried over": self.kept,
            "Changed": self.changed,
            "New": self.new,
            "Dropped": self.dropped,
            "Behaviour may change": self.cautions,
        }
        sentences = []
        for title, items in lists.items():
            if items:
                sentences.append(f"{title}: {', '.join(dict.fromkeys(items))}.")
        return " ".join(sentences)

    def compare_names(self, noun: str, before: Sequence[str], after: Sequence[str]) -> None:
        """Note which of some named things, such as inputs, are new, dropped or reordered."""
        self.new += name_list(noun, [name for name in after if name not in before])
        self.dropped += name_list(noun, [name for name in before if name not in after])

        old_order = [name for name in before if name in after]
        new_order = [name for name in after if name in before]
        if old_order != new_order:
            self.changed.append(f"the order of the {noun}s")
            self.cautions.append("sums are rounded in another order")


def name_list(noun: str, names: Sequence[str]) -> list[str]:
    """Return a phrase such as `2 inputs (left, right)` in a list, which is empty for no names."""
    if not names:
        return []

    shown = list(names[:_MAX_NAMES_LISTED])
    if len(names) > len(shown):
        shown.append("...")
    return [f"{counted(len(names), noun)} ({', '.join(shown)})"]


def counted(count: int, noun: str) -> str:
    """Return `1 neuron` or `2 neurons`."""
    if count == 1:
        return f"1 {noun}"
    return f"{count} {noun}s"
