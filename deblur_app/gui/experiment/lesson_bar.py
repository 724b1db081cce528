"""The lessons as commands, and the words of the present one over the pictures."""

from functools import partial

from PySide6.QtWidgets import QFrame, QHBoxLayout

from deblur_app.gui.experiment.state import ExperimentState
from deblur_app.gui.widgets.parts import action, label, tool
from deblur_app.pipeline.classroom.lessons import LESSONS


class LessonBar(QFrame):
    def __init__(self, state: ExperimentState) -> None:
        super().__init__()
        self.setObjectName("lesson")
        self._state = state
        make = partial(action, self)
        self.lessons = [
            make(lesson.title, "Run this lesson", partial(state.teach, lesson), checkable=True)
            for lesson in LESSONS
        ]
        self.previous = make(
            "Pre&vious Lesson",
            "Run the previous lesson",
            partial(self._turn, -1),
            "Alt+Left",
            "back",
        )
        self.next = make(
            "&Next Lesson", "Run the next lesson", partial(self._turn, 1), "Alt+Right", "folded"
        )
        self.text = label(wrap=True)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(4, 6, 4, 6)
        for part in (tool(self.previous), self.text, tool(self.next)):
            layout.addWidget(part, int(part is self.text))

    @property
    def index(self) -> int:
        """Of the present lesson, or -1."""
        lesson = self._state.setup.lesson
        return LESSONS.index(lesson) if lesson in LESSONS else -1

    def refresh(self) -> None:
        lesson, ready = self._state.setup.lesson, self._state.document is not None
        for index, entry in enumerate(self.lessons):
            entry.setEnabled(ready)
            entry.setChecked(index == self.index)
        self.previous.setEnabled(ready and self.index > 0)
        self.next.setEnabled(ready and self.index < len(LESSONS) - 1)
        self.text.setText(lesson.text if lesson else "")
        self.setVisible(lesson is not None)

    def _turn(self, by: int) -> None:
        self._state.teach(LESSONS[self.index + by])
