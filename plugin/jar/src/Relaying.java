package nearmatch;

import java.util.stream.Stream;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Transaction;
import org.neo4j.logging.Log;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.TerminationGuard;

/**
 * What the classes of procedures share. Each procedure is answered by the function that procedures/catalogue.py lists
 * under its name. All use the caller's transaction, which the parallel runtime's workers must not share.
 */
public abstract class Relaying {
    @Context
    public Transaction transaction;

    /** Neo4j gives the transactions that this begins the caller's rights. */
    @Context
    public GraphDatabaseService database;

    @Context
    public TerminationGuard guard;

    @Context
    public Log log;

    final <T> Stream<T> relay(Class<T> row, String procedure, Object... arguments) {
        return Rows.of(new Call(Engine.running(log), database, transaction, guard), row, procedure, arguments);
    }
}
