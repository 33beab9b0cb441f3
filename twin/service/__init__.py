"""The one place where clocks, sockets and the disk meet."""

from twin.service.service import Posting, Service

__all__ = ["Posting", "Service"]
