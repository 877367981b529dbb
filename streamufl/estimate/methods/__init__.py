"""The ways from a summary to a value. Each reads the parts that it needs, and gives None without them."""

from collections.abc import Iterator

from streamufl.estimate.distortion import corrected
from streamufl.estimate.finding import Finding
from streamufl.estimate.methods.exact import from_all_points
from streamufl.estimate.methods.grid import from_grid
from streamufl.estimate.methods.ladder import from_ladder
from streamufl.estimate.methods.limits import with_limit_doubts
from streamufl.estimate.methods.parts import from_parts
from streamufl.estimate.methods.regions import from_regions
from streamufl.estimate.methods.sample import from_sample
from streamufl.estimate.methods.tree import from_tree
from streamufl.estimate.question import Question
from streamufl.summary import Summary

# In the order in which they are tried.
METHODS = (
    from_grid,
    from_all_points,
    from_ladder,
    from_parts,
    from_tree,
    from_sample,
    from_regions,
)
# These extrapolate from parts of the space, which only the plain problem allows.
PLAIN_ONLY = (from_parts, from_regions)


def findings(summary: Summary, question: Question) -> Iterator[Finding]:
    """Each method runs only when its finding is asked for, and none runs after one that saw every point."""
    for method in METHODS:
        if method in PLAIN_ONLY and question.terms.constraints:
            continue
        if finding := method(summary, question):
            yield with_limit_doubts(corrected(finding, summary, question), summary)
            if method is from_all_points:
                return
