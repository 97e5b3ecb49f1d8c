"""The stages under a visitor's site, borrowed from the planner where it has them."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from headrace.notes import Notes
from headrace.settings import Study
from headrace.stages.cache import StageCache, Stages
from headrace.stages.sites.mapped import cache_for_sites
from headrace.stages.table import STAGES

# With all before them, these are the stages that go over the whole map.
_SLOW = ("connections", "layouts", "sizes")


class SiteStages(StageCache):
    """It adds nothing to the planner's cache, and so pushes no plan out of it."""

    def __init__(self, planners: StageCache) -> None:
        own = cache_for_sites()
        super().__init__(own.keep, builders=own.builders)
        self._planners = planners

    def kept(self, name: str, key: Hashable) -> tuple[Any, Any] | None:
        return super().kept(name, key) or self._borrowed(name, key)

    def result(self, name: str, key: Hashable, build: Callable[[Notes], Any]) -> tuple[Any, Any]:
        return self._borrowed(name, key) or super().result(name, key, build)

    def is_ready(self, study: Study, drawn: Sequence[Any]) -> bool:
        stages = Stages(study, cache=self, drawn=drawn)
        return all(self.kept(name, stages.key(name)) for name in _SLOW)

    def _borrowed(self, name: str, key: Hashable) -> tuple[Any, Any] | None:
        return None if self._is_own(name) else self._planners.kept(name, key)

    def _is_own(self, name: str) -> bool:
        """Whether the same key means another result here."""
        before = STAGES[name].after if name in STAGES else ()
        return name in self.builders or any(map(self._is_own, before))
