"""Whether plug-ins keep any state from one frame to the next. If they do, a sweep must not cut their run short."""

from collections.abc import Iterable

from netsim.plugins.contents import Contents
from netsim.plugins.plugin import Plugin


class StateWatch:
    """Tells whether plug-ins keep state, by whether a run changes their digests. Make it just before the run.

    It looks after the first frame as well as at the end, since a state that goes round, such as a round robin's turn,
    may be back at its start in the end.
    """

    def __init__(self, plugins: Iterable[Plugin]) -> None:
        self._plugins = list(plugins)
        self._digests_at_the_start = self._digests()
        self._digests_after_one_frame: list[str | None] | None = None

    def _digests(self) -> list[str | None]:
        return [Contents((plugin.function, plugin.options)).digest for plugin in self._plugins]

    def after_a_frame(self) -> None:
        """Call this after every frame. Only the first call does any work."""
        if self._digests_after_one_frame is None:
            self._digests_after_one_frame = self._digests()

    def saw_a_change(self) -> bool:
        """Whether the plug-ins differed from their start after the first frame, or do so at present."""
        if self._digests_after_one_frame != self._digests_at_the_start:
            return True
        return self._digests() != self._digests_at_the_start
