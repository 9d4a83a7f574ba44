"""Side effects: the command line, Prefect flows, the warehouse and publishing."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .orchestration.nightly import nightly_refresh
else:

    def __getattr__(name: str) -> object:
        # Prefect takes seconds to import, and most commands do without it.
        if name != "nightly_refresh":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from .orchestration.nightly import nightly_refresh

        return nightly_refresh


__all__ = ["nightly_refresh"]
