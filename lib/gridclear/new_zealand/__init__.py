"""New Zealand's market for energy and reserve, cleared from its operator's own files."""

from gridclear.cases.kinds.new_zealand import NewZealandCase, read_new_zealand_case
from gridclear.new_zealand.clearing import NewZealandDispatch, clear_new_zealand

__all__ = ["NewZealandCase", "NewZealandDispatch", "clear_new_zealand", "read_new_zealand_case"]
