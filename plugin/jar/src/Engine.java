package nearmatch;

import java.io.BufferedReader;
import java.io.DataInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.neo4j.logging.Log;

/**
 * One life of the engine's process, which all calls share.
 *
 * <p>Only this class's own threads touch the pipes, so a stalled engine cannot hold a caller whose transaction has
 * ended. The engine exits when its input closes, which the system does however the server ends.
 */
final class Engine {
    static final int HEADER_BYTES = 13;
    private static final long WATCH_MILLISECONDS = 25;
    /** The number of no call. Under it, the engine says which databases it follows. */
    private static final long FOLLOWED = 0;
    private static final int LONGEST_NOTICE = 1 << 20;
    private static Engine current;

    final HeapBudget heap = new HeapBudget();
    final Journals journals = new Journals();
    private final Process process;
    private final Log log;
    private final Map<Long, Call> calls = new ConcurrentHashMap<>();
    private final BlockingQueue<Frame> outbox = new LinkedBlockingQueue<>();
    private final AtomicLong lastId = new AtomicLong();
    private final Thread logger;
    private volatile String lastWords = "";
    private volatile String death;

    private interface Loop {
        void run() throws IOException, InterruptedException;
    }

    /** Returns the engine, after starting one if none is alive. */
    static synchronized Engine running(Log log) {
        // The handle asks the system. The process itself hears of its end a moment later.
        if (current == null || current.death != null || !current.process.toHandle().isAlive()) {
            current = new Engine(log);
        }
        return current;
    }

    private Engine(Log log) {
        this.log = log;
        process = Launcher.launch();
        log.info("The nearmatch engine started as process %d.", process.pid());
        logger = thread("logger", this::copyErrors);
        thread("writer", this::write);
        thread("watcher", this::watch);
        thread("reader", () -> {
            try {
                read();
            } finally {
                bury();
            }
        });
    }

    long open(Call call) {
        long id = lastId.incrementAndGet();
        calls.put(id, call);
        if (death != null) {
            call.abort(Failure.of(death));
        }
        return id;
    }

    /** Returns whether the call was open. */
    boolean close(long id) {
        return calls.remove(id) != null;
    }

    void send(long id, byte kind, Object value) {
        send(Frame.of(id, kind, value));
    }

    /** The frame's memory is given back once it is written. */
    void send(Frame frame) {
        outbox.add(frame);
    }

    private void read() throws IOException {
        DataInputStream input = new DataInputStream(process.getInputStream());
        ByteBuffer header = ByteBuffer.allocate(HEADER_BYTES).order(ByteOrder.LITTLE_ENDIAN);
        while (true) {
            input.readFully(header.array());
            long id = header.getLong(4);
            int size = header.getInt(0);
            if (id == FOLLOWED && 0 < size && size <= LONGEST_NOTICE) {
                journals.keepOnly(new Decoder(input.readNBytes(size), null).next());
                continue;
            }
            if (id < 1 || id > lastId.get()) {
                lastWords = "It printed something that is no message of nearmatch's.";
                return;
            }
            Call call = calls.get(id);
            if (call == null || !call.reserveFor(size)) {
                discard(input, size);
                continue;
            }
            byte[] payload = new byte[size];
            input.readFully(payload);
            call.deliver(header.get(12), payload);
        }
    }

    /** A pipe cannot seek, which the stream's own way of skipping tries. */
    private static void discard(DataInputStream input, int size) throws IOException {
        byte[] piece = new byte[Math.min(size, 1 << 16)];
        for (int left = size; left > 0; left -= piece.length) {
            input.readFully(piece, 0, Math.min(left, piece.length));
        }
    }

    private void write() throws IOException, InterruptedException {
        while (death == null) {
            Frame frame = outbox.poll(1, TimeUnit.SECONDS);
            if (frame != null) {
                frame.writeTo(process.getOutputStream());
                process.getOutputStream().flush();
            }
        }
    }

    /** A caller whose client is not reading rows runs no code, so its transaction is watched from here. */
    private void watch() throws InterruptedException {
        while (death == null) {
            Thread.sleep(WATCH_MILLISECONDS);
            calls.values().forEach(Call::stopIfTerminated);
        }
    }

    private void copyErrors() throws IOException {
        BufferedReader errors = process.errorReader(StandardCharsets.UTF_8);
        for (String line; (line = errors.readLine()) != null; ) {
            log.warn("nearmatch engine: %s", line);
            lastWords = line.isBlank() ? lastWords : "Its last words were: " + line;
        }
    }

    private void bury() throws InterruptedException {
        journals.end();
        if (!process.waitFor(1, TimeUnit.SECONDS)) {
            process.destroyForcibly();
        }
        int code = process.waitFor();
        logger.join(1000);
        String how = code == 128 + 9 ? "was killed, perhaps by the system for lack of memory" : "ended with code " + code;
        death = ("The nearmatch engine " + how + ". The next call starts a new one, without the projections. "
                + (code == 128 + 9 && !lastWords.startsWith("It ") ? "" : lastWords)).strip();
        log.warn("%s", death);
        calls.values().forEach(call -> call.abort(Failure.of(death)));
    }

    private static Thread thread(String name, Loop loop) {
        Thread thread = new Thread(() -> {
            try {
                loop.run();
            } catch (IOException | InterruptedException ended) {
                // A pipe has closed. The reader tells the callers.
            }
        }, "nearmatch-" + name);
        thread.setDaemon(true);
        thread.start();
        return thread;
    }
}
