package nearmatch;

import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.NotThreadSafe;
import org.neo4j.procedure.Procedure;

/** The signatures of all procedures but those for standing queries. */
public class Procedures extends Relaying {
    @NotThreadSafe
    @Procedure(name = "nearmatch.match.stream", mode = Mode.READ)
    @Description("The near matches of a pattern, nearest first.")
    public Stream<Yields.Match> matchStream(
            @Name("pattern") Object pattern, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Match.class, "match.stream", pattern, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.match.count", mode = Mode.READ)
    @Description("How many matches of a pattern there are at each distance.")
    public Stream<Yields.Count> matchCount(
            @Name("pattern") Object pattern, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Count.class, "match.count", pattern, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.match.estimate", mode = Mode.READ)
    @Description("About how many matches of a pattern there are at each distance, with an interval.")
    public Stream<Yields.CountEstimate> matchEstimate(
            @Name("pattern") Object pattern, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.CountEstimate.class, "match.estimate", pattern, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.match.explain", mode = Mode.READ)
    @Description("Which search a pattern gets, in what order, and which of its conditions prune.")
    public Stream<Yields.Plan> matchExplain(
            @Name("pattern") Object pattern, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Plan.class, "match.explain", pattern, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.match.write", mode = Mode.WRITE)
    @Description("Stores the near matches of a pattern under config.tag.")
    public Stream<Yields.Written> matchWrite(
            @Name("pattern") Object pattern, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Written.class, "match.write", pattern, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.cases.stream", mode = Mode.READ)
    @Description("A pattern's matches in groups, ranked.")
    public Stream<Yields.Case> casesStream(
            @Name("pattern") Object pattern, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Case.class, "cases.stream", pattern, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.cases.write", mode = Mode.WRITE)
    @Description("Stores a pattern's cases under config.tag.")
    public Stream<Yields.Written> casesWrite(
            @Name("pattern") Object pattern, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Written.class, "cases.write", pattern, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.nodeCounts.stream", mode = Mode.READ)
    @Description("How many matches of a pattern each node is in.")
    public Stream<Yields.NodeCount> nodeCountsStream(
            @Name("pattern") Object pattern, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.NodeCount.class, "nodeCounts.stream", pattern, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.nodeCounts.byRole", mode = Mode.READ)
    @Description("How many matches of a pattern have each node in each role.")
    public Stream<Yields.RoleCount> nodeCountsByRole(
            @Name("pattern") Object pattern, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.RoleCount.class, "nodeCounts.byRole", pattern, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.missingLinks.stream", mode = Mode.READ)
    @Description("The absent relationships that would complete the most matches.")
    public Stream<Yields.Link> missingLinksStream(
            @Name("pattern") Object pattern, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Link.class, "missingLinks.stream", pattern, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.missingLinks.write", mode = Mode.WRITE)
    @Description("Stores a pattern's missing links under config.tag.")
    public Stream<Yields.Written> missingLinksWrite(
            @Name("pattern") Object pattern, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Written.class, "missingLinks.write", pattern, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.similar.stream", mode = Mode.READ)
    @Description("The graphs of a collection that are within a few edits of a query.")
    public Stream<Yields.Hit> similarStream(
            @Name("query") Object query, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Hit.class, "similar.stream", query, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.similar.write", mode = Mode.WRITE)
    @Description("Stores the graphs that are similar to a query under config.tag.")
    public Stream<Yields.Written> similarWrite(
            @Name("query") Object query, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Written.class, "similar.write", query, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.similarPairs.stream", mode = Mode.READ)
    @Description("Each pair of a collection's graphs that are within a few edits.")
    public Stream<Yields.Pair> similarPairsStream(
            @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Pair.class, "similarPairs.stream", config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.similarPairs.write", mode = Mode.WRITE)
    @Description("Stores a collection's similar pairs under config.tag.")
    public Stream<Yields.Written> similarPairsWrite(
            @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Written.class, "similarPairs.write", config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.containing.stream", mode = Mode.READ)
    @Description("The graphs of a collection that contain a query, or most of it.")
    public Stream<Yields.Hit> containingStream(
            @Name("query") Object query, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Hit.class, "containing.stream", query, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.containing.write", mode = Mode.WRITE)
    @Description("Stores the graphs that almost contain a query under config.tag.")
    public Stream<Yields.Written> containingWrite(
            @Name("query") Object query, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Written.class, "containing.write", query, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.editDistance", mode = Mode.READ)
    @Description("The fewest edits that turn one graph into another.")
    public Stream<Yields.Distance> editDistance(
            @Name("a") Object a,
            @Name("b") Object b,
            @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Distance.class, "editDistance", a, b, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.editBounds", mode = Mode.READ)
    @Description("A lower and an upper bound on the edit distance, within a time.")
    public Stream<Yields.Bounds> editBounds(
            @Name("a") Object a,
            @Name("b") Object b,
            @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Bounds.class, "editBounds", a, b, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.commonSubgraph", mode = Mode.READ)
    @Description("The largest connected part that two graphs share.")
    public Stream<Yields.Common> commonSubgraph(
            @Name("a") Object a,
            @Name("b") Object b,
            @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Common.class, "commonSubgraph", a, b, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.distanceMatrix.stream", mode = Mode.READ)
    @Description("The edit distance from each of a collection's graphs to each.")
    public Stream<Yields.Cell> distanceMatrixStream(
            @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Cell.class, "distanceMatrix.stream", config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.pattern.fromExample", mode = Mode.READ)
    @Description("Some nodes and the relationships among them, as pattern text to edit.")
    public Stream<Yields.Pattern> patternFromExample(
            @Name("nodes") Object nodes, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Pattern.class, "pattern.fromExample", nodes, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.graph.project", mode = Mode.READ)
    @Description("Keeps a copy of a graph or collection, for calls with {graph: name}.")
    public Stream<Yields.Projection> graphProject(
            @Name("name") String name, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Projection.class, "graph.project", name, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.graph.estimate", mode = Mode.READ)
    @Description("How much memory a load would take, without loading.")
    public Stream<Yields.Estimate> graphEstimate(@Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Estimate.class, "graph.estimate", config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.graph.list", mode = Mode.READ)
    @Description("Your projections of this database.")
    public Stream<Yields.Projection> graphList() {
        return relay(Yields.Projection.class, "graph.list");
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.graph.drop", mode = Mode.READ)
    @Description("Frees a projection.")
    public Stream<Yields.Projection> graphDrop(
            @Name("name") String name, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Projection.class, "graph.drop", name, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.tags.list", mode = Mode.READ)
    @Description("The database's tags.")
    public Stream<Yields.Tag> tagsList() {
        return relay(Yields.Tag.class, "tags.list");
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.tags.read", mode = Mode.READ)
    @Description("All that a tag holds, nearest first.")
    public Stream<Yields.Tagged> tagsRead(@Name("name") String name) {
        return relay(Yields.Tagged.class, "tags.read", name);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.tags.changes", mode = Mode.READ)
    @Description("The matches that appeared, changed distance or went in a tag's last run.")
    public Stream<Yields.Change> tagsChanges(
            @Name("name") String name, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Change.class, "tags.changes", name, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.tags.runs", mode = Mode.READ)
    @Description("The runs of a tag that are on record, oldest first.")
    public Stream<Yields.Run> tagsRuns(@Name("name") String name) {
        return relay(Yields.Run.class, "tags.runs", name);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.tags.drop", mode = Mode.WRITE)
    @Description("Removes a tag with its matches and its history.")
    public Stream<Yields.Dropped> tagsDrop(
            @Name("name") String name, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Yields.Dropped.class, "tags.drop", name, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.setup", mode = Mode.SCHEMA)
    @Description("Creates the constraints that tags need.")
    public Stream<Yields.Constraint> setup() {
        return relay(Yields.Constraint.class, "setup");
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.calls", mode = Mode.READ)
    @Description("Your latest searches in this database, newest first, with their warnings and statistics.")
    public Stream<Yields.LoggedCall> calls() {
        return relay(Yields.LoggedCall.class, "calls");
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.version", mode = Mode.READ)
    @Description("The versions of the jar and the engine, and whether they agree.")
    public Stream<Yields.Version> version() {
        return relay(Yields.Version.class, "version");
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.status", mode = Mode.READ)
    @Description("The engine's process, its other calls in flight and its memory.")
    public Stream<Yields.State> status() {
        return relay(Yields.State.class, "status");
    }
}
