package nearmatch;

import org.neo4j.kernel.api.exceptions.Status;

/** The share of the server's heap for messages to and from the engine, which Neo4j's own limits do not see. */
final class HeapBudget {
    /** A call can always have this much, so that large messages hold up no small one. */
    private static final long GRANTED_BYTES = 1 << 18;
    static final long CAP = Runtime.getRuntime().maxMemory() / 3;

    private long used;

    static final class Exhausted extends RuntimeException {
        private static final long serialVersionUID = 1;
        final transient Status status;

        private Exhausted(Status status, String message) {
            super(message, null, false, false);
            this.status = status;
        }

        Failure asFailure() {
            return new Failure(status, getMessage());
        }
    }

    final class Account {
        private long held;
        private boolean closed;

        void reserve(long bytes) {
            synchronized (HeapBudget.this) {
                if (used + bytes > CAP && held + bytes > GRANTED_BYTES) {
                    throw refusal(held + bytes);
                }
                add(bytes);
            }
        }

        void release(long bytes) {
            synchronized (HeapBudget.this) {
                add(-bytes);
            }
        }

        void close() {
            synchronized (HeapBudget.this) {
                add(-held);
                closed = true;
            }
        }

        private void add(long bytes) {
            if (!closed) {
                held += bytes;
                used += bytes;
            }
        }
    }

    Account open() {
        return new Account();
    }

    /** What would fit once other calls have ended gets a status that drivers retry. */
    private Exhausted refusal(long wanted) {
        String share = "the " + (CAP >> 20) + " MB of the server's heap that nearmatch may use";
        return wanted > CAP
                ? new Exhausted(Status.Procedure.ProcedureCallFailed, "This call needs more than " + share
                        + ". Pass smaller arguments, ask for less, or ask the administrator for a larger heap.")
                : new Exhausted(Status.General.MemoryPoolOutOfMemoryError,
                        "Other calls hold too much of " + share + ". Try again.");
    }
}
