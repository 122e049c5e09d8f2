package nearmatch;

import java.time.ZonedDateTime;
import java.util.List;
import java.util.Map;
import org.neo4j.graphdb.Node;

/** The columns that the procedures yield. */
public final class Yields {
    private Yields() {}

    public static class Match {
        public Map<String, Object> nodes;
        public Map<String, Object> relationships;
        public List<String> missing;
        public Long distance;
        public Map<String, Object> reasons;
    }

    public static final class Case {
        public Map<String, Object> nodes;
        public List<Object> relationships;
        public Long matches;
        public Long distance;
        public Map<String, Object> scores;
    }

    public static final class NodeCount {
        public Node node;
        public Long matches;
        public List<Long> counts;
    }

    public static final class RoleCount {
        public Node node;
        public String role;
        public Long matches;
        public List<Long> counts;
    }

    public static final class Link {
        public Node source;
        public Node target;
        public String type;
        public Boolean directed;
        public Long completes;
        public List<Long> counts;
    }

    public static final class Count {
        public Long distance;
        public Long matches;
    }

    public static final class CountEstimate {
        public Long distance;
        public Double matches;
        public Double low;
        public Double high;
        public Boolean exact;
        public Boolean complete;
    }

    public static final class Plan {
        public String text;
        public String search;
        public String reason;
        public String orderedBy;
        public List<String> pruning;
        public List<String> tested;
        public List<Map<String, Object>> relaxations;
    }

    public static final class Pattern {
        public String pattern;
    }

    public static final class Hit {
        public Object id;
        public Long distance;
        public List<Node> nodes;
        public Double cost;
        public Double lower;
    }

    public static final class Pair {
        public Object a;
        public Object b;
        public Long distance;
        public Double cost;
    }

    public static class Written {
        public Long created;
        public Long changed;
        public Long kept;
        public Long removed;
        public Long skipped;
        public Boolean complete;
    }

    public static final class Distance {
        public Long distance;
        public List<Map<String, Object>> edits;
        public Double cost;
    }

    public static final class Bounds {
        public Double lower;
        public Double upper;
        public Boolean exact;
        public List<Map<String, Object>> edits;
    }

    public static final class Common {
        public Long size;
        public Long upper;
        public Boolean complete;
        public List<Map<String, Object>> nodes;
        public List<Map<String, Object>> relationships;
    }

    public static final class Cell {
        public Object a;
        public Object b;
        public Double lower;
        public Double upper;
        public Boolean exact;
    }

    public static final class Projection {
        public String name;
        public Long nodeCount;
        public Long relationshipCount;
        public Long bytes;
        public ZonedDateTime createdAt;
        public ZonedDateTime expiresAt;
        public Long graphCount;
        public List<String> labels;
        public List<String> types;
        public List<String> properties;
        public List<String> relationshipProperties;
        public String nodeWhere;
        public String relationshipWhere;
        public String idProperty;
        public String labelProperty;
        public String typeProperty;
        public Boolean directed;
        public Object groupBy;
        public Boolean follow;
    }

    public static final class Estimate {
        public Long nodes;
        public Long relationships;
        public Long heldBytes;
        public Long peakBytes;
        public Long availableBytes;
        public Boolean fits;
    }

    public static final class LoggedCall {
        public String procedure;
        public ZonedDateTime startedAt;
        public String query;
        public List<String> warnings;
        public Map<String, Object> stats;
    }

    public static final class Tag {
        public String name;
        public String kind;
        public Long version;
        public Long count;
        public Boolean complete;
        public String query;
        public ZonedDateTime writtenAt;
    }

    public static class Tagged {
        public Map<String, Object> nodes;
        public Map<String, Object> relationships;
        public List<String> missing;
        public Long distance;
        public Object id;
        public List<String> edits;
        public Map<String, Object> link;
        public Node match;
        public String key;
        public Long since;
        public ZonedDateTime firstSeen;
        public Double cost;
    }

    public static final class Change extends Tagged {
        public String change;
        public Long previousDistance;
    }

    public static final class Run extends Written {
        public Long version;
        public ZonedDateTime startedAt;
        public ZonedDateTime writtenAt;
        public String query;
        public Long count;
        public Map<String, Object> asked;
    }

    public static final class Dropped {
        public String name;
        public Long removed;
    }

    public static final class Constraint {
        public String label;
        public String property;
        public Boolean created;
    }

    public static final class Version {
        public String jar;
        public String engine;
        public Boolean agree;
    }

    public static final class State {
        public Long pid;
        public Long calls;
        public Long usedBytes;
        public Long maxBytes;
        public Boolean listening;
    }
}
