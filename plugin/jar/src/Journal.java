package nearmatch;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import java.util.function.BooleanSupplier;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Transaction;
import org.neo4j.graphdb.event.TransactionData;
import org.neo4j.graphdb.event.TransactionEventListenerAdapter;

/**
 * The latest ids that a database's commits have touched, in a ring.
 *
 * <p>A commit only copies its entries in, over the oldest. It never waits for the engine, and whatever goes wrong here
 * counts as an overflow, after which readers load afresh. Entries come after their data is visible, so whoever reads
 * the journal first and the data second misses nothing.
 */
final class Journal extends TransactionEventListenerAdapter<List<Set<Long>>> {
    final Commits commits;
    private final String name = UUID.randomUUID().toString().substring(19).replace("-", "");
    private final long[] ids;
    private final byte[] kinds;
    private final List<BooleanSupplier> unheard;
    /** How many entries there have been, and the first that can still be read. */
    private long end, start;

    Journal(Commits commits, int size) {
        this.commits = commits;
        ids = new long[size];
        kinds = new byte[size];
        commits.register(this);
        try {
            unheard = commits.underWay();
        } catch (RuntimeException | LinkageError error) {
            close();
            throw error;
        }
    }

    @Override
    public List<Set<Long>> beforeCommit(TransactionData data, Transaction unused, GraphDatabaseService database) {
        try {
            return Touched.by(data, ids.length);
        } catch (RuntimeException | Error unknown) {
            return null;
        }
    }

    @Override
    public synchronized void afterCommit(TransactionData data, List<Set<Long>> touched, GraphDatabaseService database) {
        if (touched == null) {
            start = ++end;
            return;
        }
        for (byte kind = 0; kind < touched.size(); kind++) {
            for (long id : touched.get(kind)) {
                int at = (int) (end++ % ids.length);
                ids[at] = id;
                kinds[at] = kind;
            }
        }
        start = Math.max(start, end - ids.length);
    }

    /** A commit that began before the listener was there is never heard of, so no load may begin until it has ended. */
    boolean hearsAll() {
        return unheard.stream().noneMatch(BooleanSupplier::getAsBoolean);
    }

    /** Returns this journal's name, its end, and the ids and kinds from a position on, or nulls if some are lost. */
    synchronized List<Object> since(String journal, long position) {
        if (!name.equals(journal) || position < start || position > end) {
            return Arrays.asList(name, end, null, null);
        }
        int first = (int) (position % ids.length), count = (int) (end - position);
        int untilWrap = Math.min(count, ids.length - first);
        ByteBuffer idBytes = ByteBuffer.allocate(Long.BYTES * count).order(ByteOrder.LITTLE_ENDIAN);
        idBytes.asLongBuffer().put(ids, first, untilWrap).put(ids, 0, count - untilWrap);
        ByteBuffer kindBytes = ByteBuffer.allocate(count).put(kinds, first, untilWrap).put(kinds, 0, count - untilWrap);
        return List.of(name, end, idBytes.array(), kindBytes.array());
    }

    void close() {
        try {
            commits.unregister(this);
        } catch (IllegalStateException stopped) {
            // The database has stopped, and has dropped its listeners.
        }
    }
}
