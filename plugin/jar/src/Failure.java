package nearmatch;

import org.neo4j.kernel.api.exceptions.Status;

/** An error with a status code of its own, whose message Neo4j passes on without a prefix. */
final class Failure extends RuntimeException implements Status.HasStatus {
    private static final long serialVersionUID = 1;
    /** Neo4j 5 uses a procedure's message as a format string, and 2026 does not. */
    private static final boolean IS_FORMATTED =
            String.valueOf(Status.class.getPackage().getImplementationVersion()).startsWith("5.");
    private final transient Status status;

    Failure(Status status, String message) {
        super(IS_FORMATTED ? message.replace("%", "%%") : message);
        this.status = status;
    }

    static Failure of(String message) {
        return new Failure(Status.Procedure.ProcedureCallFailed, message);
    }

    static Failure input(String message) {
        return new Failure(Status.Statement.ArgumentError, message);
    }

    /** Returns the status that Neo4j gave an error, so that a driver still retries after a deadlock. */
    static Status statusOf(Throwable error) {
        for (Throwable cause = error; cause != null; cause = cause.getCause()) {
            if (cause instanceof Status.HasStatus known) {
                return known.status();
            }
        }
        return Status.Procedure.ProcedureCallFailed;
    }

    @Override
    public Status status() {
        return status;
    }
}
