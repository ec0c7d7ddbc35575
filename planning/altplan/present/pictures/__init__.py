"""The pictures that results of several kinds have. Each function yields its picture where that applies.

matplotlib loads only when something is drawn, so that a view's label and tables do not wait for it.
"""

from altplan.present.pictures.canvas import Picture

__all__ = ["Picture"]
