package nearmatch;

import java.io.IOException;
import java.io.OutputStream;
import java.lang.reflect.Array;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;

/** A message to the engine whose value is a list. The heap for each item is reserved before it is encoded. */
final class Frame {
    /** The engine has no room for this message. */
    static final class TooLarge extends RuntimeException {
        private static final long serialVersionUID = 1;

        TooLarge() {
            super(null, null, false, false);
        }
    }

    private static final int MOST_BYTES = 1 << 30;
    private static final int BLOCK_BYTES = 1 << 16;
    private static final int LIST_BYTES = 5, STRUCT_BYTES = 40;
    /** Deeper values are not measured, as the encoder refuses them. */
    private static final int MOST_DEPTH = 200;
    /** The encoder's buffer doubles, and holds the old bytes and the new while it does. */
    private static final int ENCODING = 3;

    private final List<ByteBuffer> blocks = new ArrayList<>();
    private final HeapBudget.Account account;
    private final long most;
    private int items;
    private long size = LIST_BYTES;

    Frame(long call, byte kind, HeapBudget.Account account, long most) {
        this.account = account;
        this.most = Math.min(most, MOST_BYTES);
        ByteBuffer first = ByteBuffer.allocate(1024).order(ByteOrder.LITTLE_ENDIAN);
        blocks.add(first.putInt(LIST_BYTES).putLong(call).put(kind).put(Encoder.LIST).putInt(0));
    }

    private Frame(ByteBuffer whole) {
        account = null;
        most = 0;
        blocks.add(whole.position(whole.limit()));
    }

    /** Returns a small message with any value, to which nothing is added. */
    static Frame of(long call, byte kind, Object value) {
        return new Frame(Encoder.frame(call, kind, value));
    }

    void add(Object item) {
        long room = most - size, bytes = estimate(item, Math.min(room, HeapBudget.CAP / ENCODING), 0);
        if (bytes > room) {
            throw new TooLarge();
        }
        account.reserve(ENCODING * bytes);
        ByteBuffer encoded = Encoder.frame(0, (byte) 0, item).position(Engine.HEADER_BYTES);
        size += encoded.remaining();
        ByteBuffer last = blocks.get(blocks.size() - 1);
        int kept = 0;
        if (encoded.remaining() > last.remaining()) {
            kept = Math.max(BLOCK_BYTES, encoded.remaining());
            blocks.add(last = ByteBuffer.allocate(kept));
        }
        last.put(encoded);
        account.release(ENCODING * bytes);
        account.reserve(kept);
        blocks.get(0).putInt(0, (int) size).putInt(Engine.HEADER_BYTES + 1, ++items);
    }

    void writeTo(OutputStream output) throws IOException {
        for (ByteBuffer block : blocks) {
            output.write(block.array(), 0, block.position());
        }
        discard();
    }

    void discard() {
        blocks.clear();
        if (account != null) {
            account.close();
        }
    }

    private static boolean isAscii(String text) {
        int bits = 0;
        for (int i = 0; i < text.length(); i++) {
            bits |= text.charAt(i);
        }
        return bits < 128;
    }

    /** Returns about what a value takes encoded, or anything above the room. A shared part counts each time. */
    private static long estimate(Object value, long room, int depth) {
        if (value == null || value instanceof Boolean || depth > MOST_DEPTH) {
            return 1;
        }
        if (value instanceof Number) {
            return 8;
        }
        if (value instanceof String text) {
            return 4L + (isAscii(text) ? 1L : 3L) * text.length();
        }
        if (value instanceof byte[] bytes) {
            return LIST_BYTES + bytes.length;
        }
        long total = LIST_BYTES;
        if (value instanceof Map<?, ?> map) {
            total += estimate(map.keySet(), room, depth + 1);
            return total + estimate(map.values(), room - total, depth + 1);
        }
        if (value instanceof Collection<?> items) {
            for (Object item : items) {
                if ((total += estimate(item, room - total, depth + 1)) > room) {
                    break;
                }
            }
            return total;
        }
        if (value.getClass().isArray()) {
            for (int i = 0; i < Array.getLength(value) && total <= room; i++) {
                total += estimate(Array.get(value, i), room - total, depth + 1);
            }
            return total;
        }
        return STRUCT_BYTES;
    }
}
