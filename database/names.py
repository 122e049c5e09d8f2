"""The labels and types that nearmatch itself puts in a database. They are part of the stored format."""

TAG = "NearMatchTag"
MATCH = "NearMatch"
RUN = "NearMatchRun"
IMPORTED = "NearMatchGraph"
"""The anchor of a graph that was imported as part of a collection."""

CONTAINS = "NM_CONTAINS"
"""From an `IMPORTED` anchor to each node of its graph."""
UNTYPED = "NM_UNTYPED"
"""The type of an imported relationship that had none. It is loaded as no type again."""

TAG_LABELS = (MATCH, RUN, TAG)
OWN_LABELS = (*TAG_LABELS, IMPORTED)
OWN_TYPES = ("NM_FOUND", "NM_INCLUDES", "NM_RUN", CONTAINS)
