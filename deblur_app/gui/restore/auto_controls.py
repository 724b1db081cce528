"""The Auto button, where and what it looks for, its verdict, and the other candidates."""

from functools import partial

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QAction, QIcon
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QToolButton, QWidget

from deblur_app.files.specs import FAMILIES
from deblur_app.gui.model.blurs import SHAKE, in_words
from deblur_app.gui.restore.finder import MOST_CANDIDATES, Candidate
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets.images import to_pixmap
from deblur_app.gui.widgets.parts import (
    Choice,
    button,
    column,
    emphasise,
    explained,
    label,
    row,
    stack,
)
from deblur_app.gui.widgets.section import Section
from solvers.blur.kinds import KINDS, NamedBlur

_THUMBNAIL = 112


class AutoControls(QWidget):
    doubted = Signal()
    """Auto is unsure, and has other candidates to show."""

    def __init__(self, state: RestoreState, auto: QAction, mark: QAction) -> None:
        super().__init__()
        self._state = state
        families = {name: KINDS[name].label if name in KINDS else SHAKE for name in FAMILIES}
        self.family = Choice(
            "Kind of blur to look for",
            "If you know the kind of blur, Auto only has to find its size",
            {
                None: "Auto: any kind of blur",
                **{k: f"Auto: {text.lower()}" for k, text in families.items()},
            },
        )
        self.family.activated.connect(lambda: state.search_for(family=self.family.value))
        self.verdict = label(role="quiet", wrap=True)
        self._shown: list[Candidate] = []
        self.thumbnails = [QToolButton() for _ in range(MOST_CANDIDATES)]
        grid = QGridLayout(body := QWidget())
        grid.setContentsMargins(0, 0, 0, 0)
        for index, thumbnail in enumerate(self.thumbnails):
            thumbnail.setCheckable(True)
            thumbnail.setIconSize(QSize(_THUMBNAIL, _THUMBNAIL))
            thumbnail.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
            thumbnail.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            thumbnail.clicked.connect(partial(self._pick, index))
            grid.addWidget(
                explained(thumbnail, "Candidate", "A blur that Auto found"), *divmod(index, 2)
            )
        self._others = Section("Other candidates", "The next-best blurs that Auto found", body)
        self._auto = button(auto, "primary")
        marking = button(mark, text="Area")
        marking.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        stack(self, self._auto, self.verdict)
        self.guidance = column(row(self.family, marking), self._others)
        """What to try when Auto is wrong. It stands apart, with the blur's own controls."""

    def refresh(self) -> None:
        finder = self._state.finder
        emphasise(self._auto, self._state.needs_auto)
        self.family.show_value(finder.search.family)
        self.verdict.setText(verdict := self._verdict_text())
        self.verdict.setVisible(bool(verdict))
        self._others.setVisible(bool(finder.candidates))
        if finder.candidates is not self._shown:
            if finder.estimate and not self._shown:
                self._others.toggle.setChecked(not finder.estimate.confident)
                if not finder.estimate.confident:
                    self.doubted.emit()
            self._shown = finder.candidates
            self._draw_thumbnails()
        for thumbnail, candidate in zip(self.thumbnails, self._shown, strict=False):
            thumbnail.setChecked(candidate.blur == self._state.recipe.blur)

    def _verdict_text(self) -> str:
        estimate = self._state.finder.estimate
        if estimate is None:
            return "Looking for the blur… Esc stops it." if self._state.finder.lane.busy else ""
        words = in_words(estimate.blur)
        if self._state.needs_auto:
            return ""  # its answer was undone
        if self._state.recipe.blur != estimate.blur:
            return f"Set by you. Auto's answer was: {words}."
        if estimate.kernel.size == 1:
            if estimate.confident:
                return "It looks sharp, so it is left as it is."
            return "Auto found no blur that it is sure of, so it leaves the picture as it is."
        if estimate.confident:
            return f"Found: {words}."
        return f"Not sure, so going gently. Best guess: {words}."

    def _draw_thumbnails(self) -> None:
        for index, thumbnail in enumerate(self.thumbnails):
            thumbnail.setVisible(index < len(self._shown))
        for thumbnail, candidate in zip(self.thumbnails, self._shown, strict=False):
            blur, pixels = candidate.blur, candidate.thumbnail.levels[0]
            thumbnail.setIcon(QIcon(to_pixmap(pixels, _THUMBNAIL, self.devicePixelRatioF())))
            thumbnail.setText(KINDS[blur.kind].label if isinstance(blur, NamedBlur) else SHAKE)
            explained(thumbnail, in_words(blur), in_words(blur))

    def _pick(self, index: int) -> None:
        self._state.set_blur(self._shown[index].blur)
        self.refresh()
