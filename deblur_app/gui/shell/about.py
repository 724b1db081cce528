"""The About box."""

from importlib.metadata import version

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox, QWidget

from deblur_app.gui.look.icons import application_icon

_TEXT = """<h3>Kaczmarz Deblur {version}</h3>
<p>Sharpens blurry pictures with global randomized block Kaczmarz methods.</p>
<p>GRBK and GRABK are from <i>On global randomized block Kaczmarz algorithm for solving
large-scale matrix equations</i>, by Yu-Qi Niu and Bing Zheng. The regularised form, the priors
and Auto are this program's extension of that paper.</p>
<p>MIT licence. Built with Qt for Python (LGPL) and pyqtgraph. The samples come with
scikit-image.</p>"""


def show_about(parent: QWidget) -> None:
    box = QMessageBox(parent)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setWindowTitle("About Kaczmarz Deblur")
    box.setIconPixmap(application_icon().pixmap(72))
    box.setText(_TEXT.format(version=version("kaczmarz-deblur")))
    box.open()
