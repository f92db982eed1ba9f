"""What a table leaves open. Nothing runs past a question, and each answer is some settings of the scenario."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import yaml

from shopsim.domain.errors import InputError
from shopsim.inputs.scenario.tree import is_data_frame

Settings = Mapping[str, Any]
_MOST_SHOWN = 6  # answers, where there is nobody to choose among all


class Answer(NamedTuple):
    label: str
    settings: Settings


class Question(NamedTuple):
    id: str  # the same whenever these tables raise it
    place: str
    text: str
    samples: Mapping[str, Sequence[str]]  # some values, by the heading of each column that it is about
    answers: Sequence[Answer]  # the likeliest first

    def lines(self) -> Iterator[str]:
        """Without its answers."""
        yield f"{self.place}: {self.text}"
        yield from (f'    "{heading}" has {" | ".join(cells) or "nothing"}' for heading, cells in self.samples.items())

    def lines_to_paste(self) -> Iterator[str]:
        for label, settings in self.answers[:_MOST_SHOWN]:
            parts = (
                f"under {key}:  {as_yaml(value, True)[1:-1]}"
                if isinstance(value, Mapping)
                else as_yaml({key: value}, True)[1:-1]
                for key, value in settings.items()
            )
            yield f"  - {label}" + "".join(f";  {part}" for part in parts)


class OpenQuestions(InputError):
    questions: Sequence[Question] = ()


def refusal(questions: Sequence[Question], problems: Sequence[str], scenario: Settings) -> OpenQuestions:
    """It ends with the settings that the first answers would change, written out in full."""
    lines, answered = list(problems), scenario
    for question in questions:
        lines += [*question.lines(), *question.lines_to_paste()]
        answered = merged(answered, question.answers[0].settings)
    changed = {key: answered[key] for question in questions for key in question.answers[0].settings}
    lines += ["Put your answers into the scenario. With the first of each, it has:", as_yaml(changed)]
    error = OpenQuestions("\n".join(lines))
    error.questions = questions
    return error


def merged(settings: Any, more: Any) -> Any:
    """A copy. Mappings are merged, lists are joined, and any other value is replaced."""
    if isinstance(more, list):
        present = settings if isinstance(settings, list) else []
        return [*present, *(item for item in more if item not in present)]
    if not isinstance(more, Mapping):
        return more
    if not isinstance(settings, Mapping):
        settings = {} if settings is None else {"file": settings}  # the short form of a table
    return {**settings, **{key: merged(settings.get(key), value) for key, value in more.items()}}


def as_yaml(settings: Settings, flow: bool | None = None) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        return list(map(plain, value)) if isinstance(value, list) else "(DataFrame)" if is_data_frame(value) else value

    flow = False if flow is None and not any(isinstance(value, Mapping | list) for value in settings.values()) else flow
    text = yaml.safe_dump(plain(settings), default_flow_style=flow, sort_keys=False, allow_unicode=True, width=10**9)
    return text.strip()
