package nearmatch;

import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BooleanSupplier;
import org.neo4j.graphdb.event.TransactionEventListener;

/** A running database's commits. It names nothing that is internal to Neo4j, so it loads even if Extension does not. */
interface Commits {
    /** By the database's name. */
    Map<String, Commits> RUNNING = new ConcurrentHashMap<>();

    void register(TransactionEventListener<?> listener);

    void unregister(TransactionEventListener<?> listener);

    /** Returns a test for each commit that is under way, which says whether it still is. */
    List<BooleanSupplier> underWay();

    /** A member of a cluster does not hear of what the others commit. */
    boolean areAllHeard();

    /** Returns the server's folder for data. */
    Path dataFolder();
}
