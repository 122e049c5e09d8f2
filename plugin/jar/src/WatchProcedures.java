package nearmatch;

import java.time.ZonedDateTime;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.NotThreadSafe;
import org.neo4j.procedure.Procedure;

/** The signatures and columns of the procedures for standing queries. */
public class WatchProcedures extends Relaying {
    public static final class Watch {
        public String name;
        public String pattern;
        public String tag;
        public String cursor;
        public Long nodeCount;
        public Long relationshipCount;
        public Long bytes;
        public ZonedDateTime startedAt;
        public Map<String, Object> asked;
    }

    public static final class Change extends Yields.Match {
        public String change;
        public Long previousDistance;
        public String cursor;
        public Map<String, Object> ids;
    }

    public static final class Touches {
        public String cursor;
        public Boolean lost;
        public List<Long> nodes;
        public List<Long> relationships;
        public List<Long> deletedNodes;
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.watch.start", mode = Mode.READ)
    @Description("Keeps the near matches of a pattern current as the database changes.")
    public Stream<Watch> start(
            @Name("name") String name,
            @Name("pattern") Object pattern,
            @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Watch.class, "watch.start", name, pattern, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.watch.list", mode = Mode.READ)
    @Description("Your watches of this database.")
    public Stream<Watch> list() {
        return relay(Watch.class, "watch.list");
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.watch.stop", mode = Mode.READ)
    @Description("Ends a watch. Its tag stays.")
    public Stream<Watch> stop(
            @Name("name") String name, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Watch.class, "watch.stop", name, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.watch.poll", mode = Mode.READ)
    @Description("The matches that appeared, changed distance or went since the last poll, or since config.since.")
    public Stream<Change> poll(
            @Name("name") String name, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Change.class, "watch.poll", name, config);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.watch.write", mode = Mode.WRITE)
    @Description("Brings a watch's tag up to date.")
    public Stream<Yields.Written> write(@Name("name") String name) {
        return relay(Yields.Written.class, "watch.write", name);
    }

    @NotThreadSafe
    @Procedure(name = "nearmatch.watch.commits", mode = Mode.READ)
    @Description("The ids that commits have touched since config.since, for a client that keeps a copy of its own.")
    public Stream<Touches> commits(@Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return relay(Touches.class, "watch.commits", config);
    }
}
