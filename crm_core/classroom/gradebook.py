"""What grading remembers, in gradebook.json. docs/teaching.md describes the format."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from crm_core.notebook.files import write_whole

FORMAT = 1


@dataclass
class Question:
    """A written question, with the student's answer."""

    out_of: float
    answer: str
    version: str


@dataclass
class Mark:
    """What the teacher entered, and for which version of the question and answer."""

    points: float | None
    comment: str
    version: str


@dataclass
class Record:
    """One student's work on one assignment."""

    student: str
    assignment: str
    file: str
    submission_version: str
    assignment_version: str
    tests: dict[str, list[float]]
    problems: list[str]
    questions: dict[str, Question]
    marks: dict[str, Mark] = field(default_factory=dict)
    resubmitted: bool = False

    def written(self, key: str) -> float | None:
        """The points for a written question, or None until it is marked."""
        return self.marks[key].points if key in self.marks else None

    def is_outdated(self, key: str) -> bool:
        """Whether the question or its answer changed after it was marked."""
        return key in self.marks and self.marks[key].version != self.questions[key].version

    @property
    def automatic(self) -> float:
        """The points that the tests gave."""
        return sum(points for points, _ in self.tests.values())

    @property
    def automatic_out_of(self) -> float:
        """The points that the tests can give."""
        return sum(most for _, most in self.tests.values())

    @property
    def out_of(self) -> float:
        """The points of the whole assignment."""
        return self.automatic_out_of + sum(each.out_of for each in self.questions.values())

    @property
    def total(self) -> float | None:
        """All points earned, or None until every written question is marked."""
        marks = [points for key in self.questions if (points := self.written(key)) is not None]
        return self.automatic + sum(marks) if len(marks) == len(self.questions) else None


Gradebook = dict[tuple[str, str], Record]


def load(path: Path) -> Gradebook:
    """The records by student and assignment. A file that is not understood is refused."""
    if not path.exists():
        return {}
    book = {}
    try:
        stored = json.loads(path.read_bytes())
        if (version := stored["format"]) == FORMAT:
            for entry in stored["records"]:
                questions = {key: Question(**each) for key, each in entry["questions"].items()}
                marks = {key: Mark(**each) for key, each in entry["marks"].items()}
                record = Record(**entry | {"questions": questions, "marks": marks})
                book[record.student, record.assignment] = record
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is damaged ({error}): restore it from your backup") from error
    if version != FORMAT:
        raise ValueError(f"{path} has format {version}, and this crm_core reads format {FORMAT}")
    return book


def save(path: Path, book: Gradebook) -> None:
    """Replace the file in one step."""
    stored = {"format": FORMAT, "records": [asdict(book[key]) for key in sorted(book)]}
    write_whole(path, json.dumps(stored, indent=1, ensure_ascii=False) + "\n")
