"""The Auto button, where and what it looks for, its verdict, and the other candidates."""

from functools import partial

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QAction, QIcon
from PySide6.QtWidgets import QGridLayout, QToolButton, QWidget

from deblur_app.files.specs import FAMILIES, AutoBlur
from deblur_app.gui.model.blurs import SHAKE, in_words
from deblur_app.gui.model.edits import Finding
from deblur_app.gui.restore.finder import MOST_CANDIDATES, Candidate
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets.images import to_pixmap
from deblur_app.gui.widgets.parts import (
    Choice,
    action,
    button,
    column,
    emphasise,
    explained,
    label,
    row,
    stack,
)
from deblur_app.gui.widgets.section import Section
from solvers.blur.kinds import KINDS, NamedBlur, is_missed_focus

_THUMBNAIL = 112
_DOUBTFUL = ("unsure", "unknown")
_VERDICTS = {
    "sure": "Found: {}.",
    "unsure": "Not sure, so going gently. Best guess: {}.",
    "sharp": "It looks sharp, so it is left as it is.",
    "partly sharp": "Part of it is sharp, so it is left as it is. The rest can be a subject.",
    "unknown": "It is blurred, but Auto cannot tell how, so it is left as it is. Under Blur, "
    "draw a streak, click a light or mark an area.",
}


class AutoControls(QWidget):
    doubted = Signal()
    """Auto is unsure, and has other candidates to show."""

    def __init__(self, state: RestoreState, auto: QAction, mark: QAction, light: QAction) -> None:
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
        self._finding: Finding | None = None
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
        self._others.toggle.clicked.connect(self.refresh)
        self._auto = button(auto, "primary")
        pointing = row(button(mark, text="Mark an area"), button(light, text="Click a light"))
        self.offer = action(
            self,
            "Select the Blurred Part",
            "Make it a subject, to touch up with the brush. Auto then restores only that",
            state.take_offered_subject,
        )
        self._offer = button(self.offer)
        stack(self, self._auto, self.verdict, self._offer)
        self.guidance = column(self.family, pointing, self._others)
        """What to try when Auto is wrong. It stands apart, with the blur's own controls."""

    def refresh(self) -> None:
        finder = self._state.finder
        emphasise(self._auto, self._state.needs_auto)
        self.family.show_value(finder.search.family)
        self.verdict.setText(verdict := self._verdict_text())
        self.verdict.setVisible(bool(verdict))
        state, finding = self._state, self._state.finding
        is_whole = finding is not None and not state.recipe.subjects
        self._offer.setVisible(bool(is_whole and finding and finding.blurred_part))
        has_others = bool(is_whole and finding and finding.alternatives)
        self._others.setVisible(has_others)
        if finding is not self._finding:
            self._finding = finding
            is_doubtful = has_others and finding is not None and finding.verdict in _DOUBTFUL
            self._others.toggle.setChecked(is_doubtful)
            if is_doubtful:
                self.doubted.emit()
        # Picturing them takes a while, so it waits until they can be seen.
        is_seen = has_others and self._others.isExpanded()
        finder.illustrate(state.preview.previewer, state.recipe, finding if is_seen else None)
        if finder.candidates is not self._shown:
            self._shown = finder.candidates
            self._draw_thumbnails()
        for thumbnail, candidate in zip(self.thumbnails, self._shown, strict=False):
            thumbnail.setChecked(candidate.blur == self._state.part.blur)

    def _verdict_text(self) -> str:
        if self._state.finder.lane.busy:
            return "Looking for the blur… Esc stops it."
        finding, blur = self._state.finding, self._state.part.blur
        if finding is None or isinstance(blur, AutoBlur):
            return ""
        if blur != finding.blur and finding.blur.spec == "none":
            return "Set by you. Auto had left it as it is."
        if blur != finding.blur:
            return f"Set by you. Auto's answer was: {in_words(finding.blur)}."
        route = " A network sharpens it, at every distance." * is_missed_focus(blur)
        return _VERDICTS[finding.verdict].format(in_words(blur)) + route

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
