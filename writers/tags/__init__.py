"""Results as tags in the database.

    (:NearMatchTag {name, kind, version, format})-[:NM_FOUND {since, until, distance, …}]->
        (:NearMatch {key, firstSeen})-[:NM_INCLUDES {role}]->(the user's node)
    (:NearMatchTag)-[:NM_RUN]->(:NearMatchRun {version, query, startedAt, complete, …})

An `NM_FOUND` is an *entry*, and belongs to the versions from `since` up to but not including `until`.
A writer changes only what the next version will show, and then publishes it by setting the tag's
`version`. So whoever reads the version first and the entries second sees one whole run.

In format 2, an `NM_INCLUDES` can have `since` and `until` too, so that a case keeps its node as it grows.
It gets them only in the transaction that gives its match a new entry, and is undone and swept with that.

`writing` makes a tag hold a whole result. `following` applies a watch's changes with the same steps.
"""
