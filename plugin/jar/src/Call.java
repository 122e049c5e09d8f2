package nearmatch;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.neo4j.graphdb.QueryExecutionType.QueryType;
import org.neo4j.graphdb.Result;
import org.neo4j.graphdb.Transaction;
import org.neo4j.graphdb.schema.ConstraintDefinition;
import org.neo4j.graphdb.schema.ConstraintType;
import org.neo4j.kernel.api.exceptions.Status;
import org.neo4j.procedure.TerminationGuard;

/**
 * One call's conversation with the engine, as procedures/relay.py describes it.
 * The engine's Cypher runs here, on the caller's thread and in the caller's transaction.
 */
final class Call {
    private static final byte CALL = 1, ANSWER = 2, REFUSED = 3, MORE = 4, CANCEL = 5;
    private static final byte RUN = 6, ROWS = 7, DONE = 8, FAILED = 9, KEYS = 10, ABORTED = 0;

    private record Message(byte kind, byte[] payload) {}

    private final Engine engine;
    private final Transaction transaction;
    private final TerminationGuard guard;
    private final BlockingQueue<Message> inbox = new LinkedBlockingQueue<>();
    private volatile long id;
    private volatile RuntimeException aborted;
    /** A statement that fails terminates the transaction, but the engine has the better explanation. */
    private volatile boolean inStatement;
    private Status refusal;

    Call(Engine engine, Transaction transaction, TerminationGuard guard) {
        this.engine = engine;
        this.transaction = transaction;
        this.guard = guard;
    }

    /** Synchronized with cancel, which must not overtake it. */
    synchronized void start(String procedure, Object[] arguments) {
        id = engine.open(this);
        engine.send(id, CALL, List.of(procedure, Arrays.asList(arguments)));
    }

    /** Returns the next batch as columns by name, or null after the last. */
    Map<String, List<?>> nextBatch() {
        while (true) {
            Message message = take();
            Decoder decoder = new Decoder(message.payload, transaction);
            switch (message.kind) {
                case RUN -> run(decoder.next());
                case KEYS -> engine.send(id, ANSWER, uniqueKeys());
                case ROWS -> {
                    engine.send(id, MORE, null);
                    return decoder.next();
                }
                case DONE -> {
                    return null;
                }
                case FAILED -> throw failure(decoder.next());
                default -> throw aborted;
            }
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
            if (!inStatement) {
                abort(terminated);
            }
        }
    }

    void abort(RuntimeException reason) {
        aborted = reason;
        inbox.add(new Message(ABORTED, new byte[0]));
        cancel();
    }

    synchronized void cancel() {
        if (engine.close(id)) {
            engine.send(id, CANCEL, null);
        }
    }

    private Message take() {
        try {
            return inbox.take();
        } catch (InterruptedException interrupted) {
            Thread.currentThread().interrupt();
            throw Failure.of("The server interrupted this call.");
        }
    }

    @SuppressWarnings("unchecked")
    private void run(List<Object> request) {
        inStatement = true;
        List<Object> answer = new ArrayList<>();
        try (Result result = transaction.execute((String) request.get(0), (Map<String, Object>) request.get(1))) {
            if (!(Boolean) request.get(2) && writes(result.getQueryExecutionType().queryType())) {
                throw Failure.input("A query that selects what to load cannot write. Write in a clause of your own.");
            }
            List<String> columns = result.columns();
            answer.add(columns);
            result.forEachRemaining(row -> answer.add(columns.stream().map(row::get).toList()));
        } catch (RuntimeException error) {
            refusal = Failure.statusOf(error);
            engine.send(id, REFUSED, List.of(refusal.code().serialize(), String.valueOf(error.getMessage())));
            return;
        }
        inStatement = false;
        engine.send(id, ANSWER, answer);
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
            default -> refusal == null ? Status.Procedure.ProcedureCallFailed : refusal;
        };
        return new Failure(status, report.get(1));
    }
}
