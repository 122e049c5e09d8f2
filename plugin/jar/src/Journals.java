package nearmatch;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.neo4j.kernel.api.exceptions.Status;
import org.neo4j.procedure.TerminationGuard;

/** The journals of the databases that one engine follows. No other database has a listener. */
final class Journals {
    private static final long PATIENCE_MILLISECONDS = 10_000;
    private static final String OTHERS_WORK = " The other procedures work, and a job can follow a rising property.";

    private final Map<String, Journal> open = new HashMap<>();
    private boolean ended;

    /** Returns a database's journal, after beginning one with room for so many entries if it has none. */
    Journal of(String database, int size, TerminationGuard guard) throws InterruptedException {
        try {
            Journal journal = begun(database, size);
            for (long waited = 0; !journal.hearsAll(); waited++) {
                if (waited == PATIENCE_MILLISECONDS) {
                    throw new Failure(Status.Transaction.LockAcquisitionTimeout,
                            "nearmatch cannot begin to follow the database until a long commit has ended. Try again.");
                }
                guard.check();
                Thread.sleep(1);
            }
            return journal;
        } catch (LinkageError | RuntimeException changed) {
            if (changed instanceof Status.HasStatus) {
                throw changed;
            }
            throw Failure.of("nearmatch cannot hear of commits on this release of Neo4j: " + changed
                    + ". Upgrade nearmatch." + OTHERS_WORK);
        }
    }

    private synchronized Journal begun(String database, int size) {
        Commits commits = Commits.RUNNING.get(database);
        Journal journal = open.get(database);
        if (journal != null && journal.commits == commits) {
            return journal;
        }
        if (journal != null) { // the database has been restarted
            open.remove(database).close();
        }
        if (ended) {
            throw Failure.of("The nearmatch engine has ended. Try again.");
        }
        if (commits == null) {
            throw Failure.of("nearmatch cannot hear of commits, as the server did not load the jar's extension. Have "
                    + "the plugins folder on the server's class path, or upgrade nearmatch." + OTHERS_WORK);
        }
        if (!commits.areAllHeard()) {
            throw Failure.of("nearmatch cannot hear of all commits to a database in a cluster." + OTHERS_WORK);
        }
        open.put(database, journal = new Journal(commits, size));
        return journal;
    }

    synchronized boolean has(String database) {
        return open.containsKey(database);
    }

    synchronized void keepOnly(List<String> databases) {
        for (String database : List.copyOf(open.keySet())) {
            if (!databases.contains(database)) {
                open.remove(database).close();
            }
        }
    }

    synchronized void end() {
        ended = true;
        keepOnly(List.of());
    }
}
