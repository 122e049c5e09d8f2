package nearmatch;

import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.neo4j.graphdb.Label;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.event.LabelEntry;
import org.neo4j.graphdb.event.PropertyEntry;
import org.neo4j.graphdb.event.TransactionData;

/** The ids that one transaction touches, without those of tags. procedures/watching/journal.py knows their kinds. */
@SuppressWarnings("removal")
final class Touched {
    private static final int NODE = 0, RELATIONSHIP = 1, DELETED_NODE = 2, DELETED_RELATIONSHIP = 3;
    /** As in database/names.py. */
    private static final Set<String> TAG_LABELS = Set.of("NearMatch", "NearMatchRun", "NearMatchTag");
    private static final Set<String> TAG_TYPES = Set.of("NM_FOUND", "NM_INCLUDES", "NM_RUN");

    private final TransactionData data;
    private final int most;
    private final List<Set<Long>> byKind = List.of(new HashSet<>(), new HashSet<>(), new HashSet<>(), new HashSet<>());
    /** The nodes that need no further look. */
    private final Set<Long> seen = new HashSet<>();
    private int size;

    /** Returns them by kind, or null if there are more than so many. Labels can be read only before the commit. */
    static List<Set<Long>> by(TransactionData data, int most) {
        Touched touched = new Touched(data, most);
        touched.addNodes();
        touched.addRelationships();
        return touched.size > most ? null : touched.byKind;
    }

    private Touched(TransactionData data, int most) {
        this.data = data;
        this.most = most;
    }

    private void addNodes() {
        addUnlessTagged(data.createdNodes(), data.assignedLabels(), NODE);
        addUnlessTagged(data.deletedNodes(), data.removedLabels(), DELETED_NODE);
        for (Iterable<LabelEntry> changed : List.of(data.assignedLabels(), data.removedLabels())) {
            for (LabelEntry entry : changed) {
                if (isUnseen(entry.node())) {
                    add(entry.node().getId(), NODE);
                }
            }
        }
        for (var changed : List.of(data.assignedNodeProperties(), data.removedNodeProperties())) {
            for (PropertyEntry<Node> entry : changed) {
                if (isUnseen(entry.entity()) && !isOfTag(entry.entity())) {
                    add(entry.entity().getId(), NODE);
                }
            }
        }
    }

    private void addUnlessTagged(Iterable<Node> nodes, Iterable<LabelEntry> labels, int kind) {
        Set<Long> ofTags = new HashSet<>();
        for (LabelEntry entry : labels) {
            if (TAG_LABELS.contains(entry.label().name())) {
                ofTags.add(entry.node().getId());
            }
        }
        for (Node node : nodes) {
            if (isUnseen(node) && !ofTags.contains(node.getId())) {
                add(node.getId(), kind);
            }
        }
    }

    private void addRelationships() {
        data.createdRelationships().forEach(relationship -> add(relationship, RELATIONSHIP));
        data.deletedRelationships().forEach(relationship -> add(relationship, DELETED_RELATIONSHIP));
        for (var changed : List.of(data.assignedRelationshipProperties(), data.removedRelationshipProperties())) {
            for (PropertyEntry<Relationship> entry : changed) {
                if (!data.isDeleted(entry.entity())) {
                    add(entry.entity(), RELATIONSHIP);
                }
            }
        }
    }

    private boolean isUnseen(Node node) {
        return size <= most && seen.add(node.getId());
    }

    private static boolean isOfTag(Node node) {
        for (Label label : node.getLabels()) {
            if (TAG_LABELS.contains(label.name())) {
                return true;
            }
        }
        return false;
    }

    private void add(Relationship relationship, int kind) {
        if (!TAG_TYPES.contains(relationship.getType().name())) {
            add(relationship.getId(), kind);
        }
    }

    private void add(long id, int kind) {
        if (size <= most && byKind.get(kind).add(id)) {
            size++;
        }
    }
}
