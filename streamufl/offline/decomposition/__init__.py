"""The paper's decomposition of a metric space into parts of bounded value (Algorithms 1 to 3)."""

from streamufl.offline.decomposition.partition import KAPPA, Partition, decompose

__all__ = ["KAPPA", "Partition", "decompose"]
