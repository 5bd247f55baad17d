"""Rich's progress bars, with a line of text below them."""

from collections.abc import Iterable

from rich.console import RenderableType
from rich.progress import Progress
from rich.text import Text


class Bars(Progress):
    """A rule is too long to stand beside a bar, so it gets a line of its own."""

    caption = ""

    def get_renderables(self) -> Iterable[RenderableType]:
        yield from super().get_renderables()
        if self.caption:
            yield Text(self.caption, no_wrap=True, overflow="ellipsis")
