package nearmatch;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.QueryExecutionType.QueryType;
import org.neo4j.graphdb.Result;
import org.neo4j.graphdb.Transaction;
import org.neo4j.graphdb.schema.ConstraintDefinition;
import org.neo4j.graphdb.schema.ConstraintType;
import org.neo4j.kernel.api.exceptions.Status;
import org.neo4j.procedure.TerminationGuard;

/**
 * One call's conversation with the engine, as procedures/relay.py describes it.
 * The engine's Cypher runs here, on the caller's thread and with the caller's rights.
 */
final class Call {
    private static final byte CALL = 1, ANSWER = 2, REFUSED = 3, MORE = 4, CANCEL = 5;
    private static final byte RUN = 6, ROWS = 7, DONE = 8, FAILED = 9, KEYS = 10, LOCK = 11, TOO_LARGE = 12;
    private static final byte READ_COMMITTED = 13, JOURNAL = 14, LISTENING = 15;
    private static final byte ABORTED = 0;
    private static final int LONGEST_MESSAGE = 10_000;
    /** How many bytes of heap a message of the engine takes once it is decoded, for each of its own. */
    private static final long DECODED = 4;

    private record Message(byte kind, byte[] payload) {}

    private final Engine engine;
    private final GraphDatabaseService database;
    private final Transaction transaction;
    private final TerminationGuard guard;
    private final BlockingQueue<Message> inbox = new LinkedBlockingQueue<>();
    /** For the messages in the inbox, and the one that is in use. */
    private final HeapBudget.Account received;
    private long inUse;
    private volatile long id;
    private volatile RuntimeException aborted;
    /** A statement that fails terminates the transaction, but the engine has the better explanation. */
    private volatile boolean inStatement;
    /** The second transaction, while one is reading what is committed. */
    private volatile Transaction apart;
    private Status refusal;

    Call(Engine engine, GraphDatabaseService database, Transaction transaction, TerminationGuard guard) {
        this.engine = engine;
        this.database = database;
        this.transaction = transaction;
        this.guard = guard;
        received = engine.heap.open();
    }

    /** Synchronized with cancel, which must not overtake it. */
    synchronized void start(String procedure, Object[] arguments) {
        id = engine.open(this);
        Frame frame = new Frame(id, CALL, engine.heap.open(), Long.MAX_VALUE);
        try {
            frame.add(procedure);
            frame.add(Arrays.asList(arguments));
        } catch (RuntimeException error) {
            frame.discard();
            if (error instanceof Frame.TooLarge) {
                throw Failure.input("The arguments of one call cannot pass 1 GB. Pass smaller ones.");
            }
            throw error instanceof HeapBudget.Exhausted exhausted ? exhausted.asFailure() : error;
        }
        engine.send(frame);
    }

    /** Returns the next batch as columns by name, or null after the last. */
    Map<String, List<?>> nextBatch() {
        while (true) {
            Message message = take();
            received.release(inUse);
            inUse = DECODED * message.payload.length;
            Decoder decoder = new Decoder(message.payload, transaction);
            switch (message.kind) {
                case RUN -> run(transaction, decoder.next());
                case READ_COMMITTED -> readCommitted(decoder.next());
                case JOURNAL -> readJournal(decoder.next());
                case LISTENING -> engine.send(id, ANSWER, engine.journals.has(database.databaseName()));
                case KEYS -> engine.send(id, ANSWER, uniqueKeys());
                case LOCK -> lock(decoder.next());
                case ROWS -> {
                    engine.send(id, MORE, null);
                    return decoder.next();
                }
                case DONE -> {
                    received.close();
                    return null;
                }
                case FAILED -> throw failure(decoder.next());
                default -> throw aborted;
            }
        }
    }

    /** Returns whether the heap has room for a message from the engine. If not, the call fails. */
    boolean reserveFor(int size) {
        try {
            received.reserve(DECODED * size);
            return true;
        } catch (HeapBudget.Exhausted exhausted) {
            abort(exhausted.asFailure());
            return false;
        }
    }

    void deliver(byte kind, byte[] payload) {
        if (kind == DONE || kind == FAILED) {
            engine.close(id);
        }
        inbox.add(new Message(kind, payload));
    }

    void stopIfTerminated() {
        try {
            guard.check();
        } catch (RuntimeException terminated) {
            Transaction second = apart;
            if (second != null || !inStatement) {
                abort(terminated);
            }
            if (second != null) {
                second.terminate();
            }
        }
    }

    void abort(RuntimeException reason) {
        aborted = reason;
        inbox.add(new Message(ABORTED, new byte[0]));
        cancel();
    }

    synchronized void cancel() {
        received.close();
        if (engine.close(id)) {
            engine.send(id, CANCEL, null);
        }
    }

    private Message take() {
        try {
            return inbox.take();
        } catch (InterruptedException interrupted) {
            throw interruption();
        }
    }

    private static Failure interruption() {
        Thread.currentThread().interrupt();
        return Failure.of("The server interrupted this call.");
    }

    /** A second transaction sees nothing that the caller has not committed, and its failure does not end the caller's. */
    private void readCommitted(List<Object> request) {
        try (Transaction second = database.beginTx()) {
            apart = second;
            run(second, request);
        } finally {
            apart = null;
            inStatement = false;
        }
    }

    private void readJournal(List<Object> request) {
        try {
            Journal journal = engine.journals.of(database.databaseName(), ((Long) request.get(0)).intValue(), guard);
            engine.send(id, ANSWER, journal.since((String) request.get(1), (Long) request.get(2)));
        } catch (InterruptedException interrupted) {
            throw interruption();
        }
    }

    /** Each row is encoded as it comes, so an answer that outgrows the engine or the heap is given up early. */
    @SuppressWarnings("unchecked")
    private void run(Transaction in, List<Object> request) {
        inStatement = true;
        refusal = null;
        Frame answer = new Frame(id, ANSWER, engine.heap.open(), (Long) request.get(3));
        try (Result result = in.execute((String) request.get(0), (Map<String, Object>) request.get(1))) {
            if (!(Boolean) request.get(2) && writes(result.getQueryExecutionType().queryType())) {
                throw Failure.input("A query that selects what to load cannot write. Write in a clause of your own.");
            }
            List<String> columns = result.columns();
            answer.add(columns);
            result.forEachRemaining(row -> answer.add(columns.stream().map(row::get).toList()));
        } catch (RuntimeException | Error error) {
            answer.discard();
            refuse(error);
            return;
        }
        inStatement = false;
        engine.send(answer);
    }

    /**
     * Waits for whoever is deleting one of some nodes, and keeps others from doing so. A statement that waited
     * instead, to create a relationship, would fail if the node is then gone, and with it the whole transaction.
     */
    private void lock(List<Long> nodes) {
        inStatement = true;
        try {
            for (long number : nodes) {
                Node node = Columns.node(transaction, number);
                if (node != null) {
                    transaction.acquireWriteLock(node);
                }
            }
        } catch (RuntimeException error) {
            refuse(error);
            return;
        }
        inStatement = false;
        engine.send(id, ANSWER, null);
    }

    private void refuse(Throwable error) {
        if (error instanceof Error fatal) {
            throw fatal;
        }
        if (error instanceof HeapBudget.Exhausted exhausted) {
            inStatement = false;
            refusal = exhausted.status;
            engine.send(id, TOO_LARGE, exhausted.getMessage());
        } else if (error instanceof Frame.TooLarge) {
            inStatement = false;
            engine.send(id, TOO_LARGE, null);
        } else {
            refusal = Failure.statusOf(error);
            String message = String.valueOf(error.getMessage());
            message = message.substring(0, Math.min(message.length(), LONGEST_MESSAGE));
            engine.send(id, REFUSED, List.of(refusal.code().serialize(), message));
        }
    }

    private List<List<String>> uniqueKeys() {
        List<List<String>> found = new ArrayList<>();
        for (ConstraintDefinition constraint : transaction.schema().getConstraints()) {
            if (constraint.isConstraintType(ConstraintType.UNIQUENESS)
                    || constraint.isConstraintType(ConstraintType.NODE_KEY)) {
                List<String> names = new ArrayList<>(List.of(constraint.getLabel().name()));
                constraint.getPropertyKeys().forEach(names::add);
                found.add(names);
            }
        }
        return found;
    }

    private static boolean writes(QueryType type) {
        return type != QueryType.READ_ONLY && type != QueryType.DBMS;
    }

    private Failure failure(List<String> report) {
        Status status = switch (report.get(0)) {
            case "input" -> Status.Statement.ArgumentError;
            case "timeout" -> Status.Procedure.ProcedureTimedOut;
            case "conflict" -> refusal == null ? Status.Transaction.Outdated : refusal;
            default -> refusal == null ? Status.Procedure.ProcedureCallFailed : refusal;
        };
        // Another transaction deleted what a statement was reading. No driver would try that status again.
        if (status == Status.Statement.EntityNotFound) {
            status = Status.Transaction.Outdated;
        }
        return new Failure(status, report.get(1));
    }
}
