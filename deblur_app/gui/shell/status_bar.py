"""The line at the bottom: what is under way, and what is under the pointer."""

from PySide6.QtWidgets import QProgressBar, QStatusBar

from deblur_app.gui.model.jobs import Activity
from deblur_app.gui.widgets.parts import eliding_label, explained, label


class StatusBar(QStatusBar):
    def __init__(self) -> None:
        super().__init__(sizeGripEnabled=False)
        self.text = eliding_label()
        self.pointer = label(role="quiet")
        self.progress = explained(QProgressBar(textVisible=False), "Progress", "Esc stops it")
        self.progress.setFixedWidth(160)
        self.setContentsMargins(10, 0, 10, 0)
        self.addPermanentWidget(self.text, 1)
        self.addPermanentWidget(self.pointer)
        self.addPermanentWidget(self.progress)

    def display(self, activity: Activity | None, summary: str) -> None:
        self.text.setText(activity.text if activity else summary)
        self.progress.setVisible(activity is not None)
        if activity:
            self.progress.setMaximum(0 if activity.fraction is None else 1000)
            self.progress.setValue(round(1000 * (activity.fraction or 0)))
