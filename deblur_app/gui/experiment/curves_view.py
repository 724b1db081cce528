"""The curves, over a scrubber, with a legend that also chooses whose picture is shown."""

from PySide6.QtCore import QEvent, QSignalBlocker, Qt
from PySide6.QtWidgets import (
    QHBoxLayout,
    QHeaderView,
    QSizePolicy,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from deblur_app.gui.experiment.state import ExperimentState
from deblur_app.gui.widgets.parts import (
    Choice,
    column,
    eliding_label,
    explained,
    label,
    row,
    stack,
)
from deblur_app.gui.widgets.plot import SWATCH_SIZE, Plot, swatch
from deblur_app.gui.widgets.slider import Track
from deblur_app.pipeline.classroom import curves
from deblur_app.pipeline.classroom.naming import all_settings, names
from deblur_app.pipeline.classroom.race import TrialRun

_HALF_HANDLE = 7


class CurvesView(QWidget):
    def __init__(self, state: ExperimentState) -> None:
        super().__init__()
        self._state = state
        self._listed: tuple[TrialRun, ...] = ()
        self.plot = Plot("Curves", "Each run draws a curve here, so that they can be compared")
        self.settings = eliding_label()
        self.settings.setContentsMargins(10, 4, 0, 0)
        self.scrubber = explained(
            Track(), "Scrubber", "Drag to go back through the runs. Arrow keys take one step"
        )
        self.scrubber.valueChanged.connect(self._scrub)
        self.scrubber.nudged.connect(lambda steps: state.nudge(round(steps) or round(10 * steps)))
        self._under_plot = row(self.scrubber)
        # Its margins follow the plot, and must not hold the window open at its present width.
        self._under_plot.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.plot.spanned.connect(self._align_scrubber)
        stack(
            left := QWidget(), self.settings, self.plot, self._under_plot, spacing=0, grow=self.plot
        )
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 4)
        layout.addWidget(left, 5)
        self._side = self._make_side()
        layout.addWidget(self._side, 4)

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Show, QEvent.Type.FontChange):
            self._side.setMaximumWidth(self.fontMetrics().horizontalAdvance("n" * 42))
        return super().event(event)

    def refresh(self) -> None:
        state, chart = self._state, self._state.chart()
        self.measure.show_value(state.measure)
        self.axis.show_value(state.axis)
        self.plot.display(chart)
        self.plot.mark(state.cursor)
        self.settings.setText(chart.settings)
        self.settings.setToolTip(chart.settings)
        bounded = any(line.dashed for line in chart.lines)
        self.meaning.setText(curves.MEANINGS[state.measure] + f" {curves.BOUND_MEANING}" * bounded)
        self.scrubber.setVisible(state.reach > 0)
        if not self.scrubber.isSliderDown():
            with QSignalBlocker(self.scrubber):
                self.scrubber.setValue(
                    state.cursor / state.reach if state.cursor is not None else 1
                )
        with QSignalBlocker(self.legend):
            self._list_runs()

    def _make_side(self) -> QWidget:
        self.measure = Choice("Measure", "\n".join(curves.MEANINGS.values()), curves.MEASURES)
        self.axis = Choice("Against", "Steps taken, or seconds spent solving", curves.AXES)
        for choice in (self.measure, self.axis):
            choice.setMinimumContentsLength(5)
            choice.activated.connect(lambda: self._state.plot(self.measure.value, self.axis.value))
        self.legend = QTreeWidget(columnCount=2)
        self.legend.setRootIsDecorated(False)
        self.legend.setHeaderHidden(True)
        self.legend.setIconSize(SWATCH_SIZE)
        self.legend.setMinimumHeight(40)
        self.legend.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        tip = "Click a run to see its picture and its settings"
        explained(self.legend, "Runs", tip).setObjectName("legend")
        self.legend.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        header = self.legend.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        header.setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)
        self.legend.currentItemChanged.connect(self._select)
        self.meaning = label(role="quiet", wrap=True)
        choices = row(self.measure, label("by", "quiet"), self.axis)
        return column(choices, self.legend, self.meaning, margin=8)

    def _list_runs(self) -> None:
        state = self._state
        if state.runs != self._listed:
            self._listed = state.runs
            self.legend.clear()
            colours = curves.colours_of(state.runs)
            self.legend.addTopLevelItems([_entry(*each) for each in colours.items()])
        self.legend.setCurrentIndex(self.legend.rootIndex())
        for index, (run, name) in enumerate(zip(state.runs, names(state.runs), strict=True)):
            item = self.legend.topLevelItem(index)
            assert item is not None
            bounded = run.rho is not None and state.measure != "residual"
            item.setText(0, f"{name}; ρ = {run.rho:.3g}" if bounded else name)
            if run.points:
                value = curves.value_of(run.point_at(state.cursor, state.axis), state.measure)
                item.setText(1, curves.value_words(value, state.measure))
            if run is state.selected:
                self.legend.setCurrentItem(item)

    def _select(self, item: QTreeWidgetItem | None) -> None:
        if item is not None:
            self._state.select(self._listed[self.legend.indexOfTopLevelItem(item)])

    def _scrub(self, share: float) -> None:
        place = share * self._state.reach
        self._state.scrub(round(place) if self._state.axis == "steps" else place)

    def _align_scrubber(self, left: int, right: int) -> None:
        """The handle stands under the place on the axis that it stands for."""
        if not self.scrubber.isSliderDown():
            spare = self.plot.width() - max(right, left + 60) - _HALF_HANDLE
            self._under_plot.setContentsMargins(max(left - _HALF_HANDLE, 0), 0, max(spare, 0), 0)


def _entry(run: TrialRun, colour: str) -> QTreeWidgetItem:
    item = QTreeWidgetItem(["", ""])
    item.setIcon(0, swatch(colour, curves.marker_of(run)))
    item.setToolTip(0, all_settings(run))
    item.setTextAlignment(1, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
    return item
