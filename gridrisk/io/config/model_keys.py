"""The former home of `as_listed`."""

from gridrisk.core.names import as_listed as as_listed
