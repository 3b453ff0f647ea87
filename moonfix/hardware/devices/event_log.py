"""Events as sentences, few enough to read in the morning."""

from __future__ import annotations

from collections import Counter

TOLD_IN_FULL = 3


class EventLog:
    def __init__(self) -> None:
        self.sentences: list[str] = []  # only ever appended to, so a reader can keep its place
        self._counts: Counter[str] = Counter()

    def tell(self, kind: str, sentence: str) -> None:
        """The first few events of a kind are told, and then the 10th, the 100th and so on."""
        self._counts[kind] += 1
        count = self._counts[kind]
        if count <= TOLD_IN_FULL:
            self.sentences.append(sentence)
        elif str(count).rstrip("0") == "1":
            self.sentences.append(f"{sentence.removesuffix('.')} ({count} times so far).")

    def tell_once(self, kind: str, sentence: str) -> None:
        if kind not in self._counts:
            self.tell(kind, sentence)
