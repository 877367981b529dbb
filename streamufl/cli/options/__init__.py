"""The sets of flags that commands share."""
