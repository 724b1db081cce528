"""The lessons as commands, and the text above the pictures, which the user may edit."""

from functools import partial

from PySide6.QtCore import QSignalBlocker
from PySide6.QtGui import QTextCursor
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPlainTextEdit

from deblur_app.gui.experiment.prose import Prose
from deblur_app.gui.experiment.state import ExperimentState
from deblur_app.gui.widgets.parts import action, explained, label, tool
from deblur_app.pipeline.classroom.lessons import LESSONS
from deblur_app.pipeline.classroom.saved import LONGEST_TEXT

_SHARE_OF_THE_WINDOW = 0.14
_EDITOR_LINES = 4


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
        self.edit = make(
            "Edit the &Text", "Write the text above the pictures", self._edit, "F2", checkable=True
        )
        self.text = label(wrap=True)
        self._prose = Prose(self.text)
        self.editor = explained(QPlainTextEdit(), "Text", "It is saved with the classroom")
        self.editor.setPlaceholderText("Write a question or a hint for your class")
        self.editor.setTabChangesFocus(True)
        self.editor.textChanged.connect(self._typed)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(4, 6, 4, 6)
        for part in (
            tool(self.previous),
            self._prose,
            self.editor,
            tool(self.edit),
            tool(self.next),
        ):
            layout.addWidget(part, int(part in (self._prose, self.editor)))

    @property
    def index(self) -> int:
        """The number of the present lesson, from 0, or -1 if there is none."""
        lesson = self._state.setup.lesson
        return LESSONS.index(lesson) if lesson else -1

    def refresh(self) -> None:
        text, ready = self._state.setup.text, self._state.document is not None
        for index, entry in enumerate(self.lessons):
            entry.setEnabled(ready)
            entry.setChecked(index == self.index)
        self.previous.setEnabled(ready and self.index > 0)
        self.next.setEnabled(ready and self.index < len(LESSONS) - 1)
        editing = self.edit.isChecked()
        self.edit.setEnabled(ready)
        self.edit.setIconText("Done" if editing else "Edit")
        self.text.setText(text)
        if text != self.editor.toPlainText():
            with QSignalBlocker(self.editor):
                self.editor.setPlainText(text)
                self.editor.moveCursor(QTextCursor.MoveOperation.End)
        self.editor.setFixedHeight(_EDITOR_LINES * self.fontMetrics().lineSpacing() + 10)
        self.editor.setVisible(editing)
        self._prose.setVisible(not editing)
        self._prose.limit_to(_SHARE_OF_THE_WINDOW, self.window())
        self.setVisible(bool(text) or editing)

    def _turn(self, by: int) -> None:
        self._state.teach(LESSONS[self.index + by])

    def _edit(self) -> None:
        self.setFocus()  # or it would leave the editor for the first picture, and frame that
        self.refresh()
        if self.edit.isChecked():
            self.editor.setFocus()

    def _typed(self) -> None:
        if len(text := self.editor.toPlainText()) <= LONGEST_TEXT:
            self._state.set_text(text)
        else:
            self._state.failed.emit(f"The text can have at most {LONGEST_TEXT:,} characters.")
            self.refresh()
