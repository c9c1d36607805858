"""The `System`, its calendar and situations, and its form as tables."""

from vmargo.system.model import Rules, System
from vmargo.system.time import Calendar

__all__ = ["Calendar", "Rules", "System"]
