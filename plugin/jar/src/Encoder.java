package nearmatch;

import java.lang.reflect.Array;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.OffsetTime;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import java.time.temporal.ChronoUnit;
import java.time.temporal.TemporalAmount;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.spatial.Point;

/** Cypher values to bytes. The format is described in procedures/wire.py. */
final class Encoder {
    static final byte NULL = 0, FALSE = 1, TRUE = 2, INTEGER = 3, FLOAT = 4, STRING = 5, BYTES = 6, LIST = 7,
            MAP = 8, INTEGERS = 9, FLOATS = 10, STRINGS = 11, SPARSE = 12, STRUCT = 13;
    private static final int MOST_BYTES = 1 << 30;
    private static final int MOST_DEPTH = 100;

    private ByteBuffer buffer = ByteBuffer.allocate(512).order(ByteOrder.LITTLE_ENDIAN);
    private int depth;

    /** Returns a whole frame, ready to be read from the buffer. */
    static ByteBuffer frame(long call, byte kind, Object value) {
        Encoder encoder = new Encoder();
        encoder.buffer.putInt(0).putLong(call).put(kind);
        encoder.value(value);
        return encoder.buffer.putInt(0, encoder.buffer.position() - Engine.HEADER_BYTES).flip();
    }

    private void value(Object value) {
        if (++depth > MOST_DEPTH) {
            throw Failure.input("Lists and maps nest at most " + MOST_DEPTH + " deep. Flatten this one.");
        }
        if (value == null) {
            room(1).put(NULL);
        } else if (value instanceof Boolean flag) {
            room(1).put(flag ? TRUE : FALSE);
        } else if (value instanceof Double || value instanceof Float) {
            room(9).put(FLOAT).putDouble(((Number) value).doubleValue());
        } else if (value instanceof Number number) {
            room(9).put(INTEGER).putLong(number.longValue());
        } else if (value instanceof String || value instanceof Character) {
            bytes(STRING, value.toString().getBytes(StandardCharsets.UTF_8));
        } else if (value instanceof byte[] bytes) {
            bytes(BYTES, bytes);
        } else if (value instanceof List<?> list) {
            list(list);
        } else if (value instanceof Map<?, ?> map) {
            room(5).put(MAP).putInt(map.size());
            map.forEach((key, item) -> {
                value(key);
                value(item);
            });
        } else if (value.getClass().isArray()) {
            Object[] items = new Object[Array.getLength(value)];
            Arrays.setAll(items, i -> Array.get(value, i));
            list(Arrays.asList(items));
        } else {
            special(value);
        }
        depth--;
    }

    private void list(List<?> items) {
        Class<?> kind = null;
        boolean mixed = false, nulls = false;
        for (Object item : items) {
            if (item == null) {
                nulls = true;
            } else if (item.getClass() != kind) {
                mixed |= kind != null;
                kind = item.getClass();
            }
        }
        if (mixed || (kind != Long.class && kind != Double.class && kind != String.class)) {
            room(5).put(LIST).putInt(items.size());
            items.forEach(this::value);
        } else if (nulls) {
            List<Object> present = new ArrayList<>();
            room(5L + items.size()).put(SPARSE).putInt(items.size());
            for (Object item : items) {
                buffer.put((byte) (item != null && present.add(item) ? 1 : 0));
            }
            list(present);
        } else if (kind == Long.class) {
            room(5 + 8L * items.size()).put(INTEGERS).putInt(items.size());
            items.forEach(item -> buffer.putLong((Long) item));
        } else if (kind == Double.class) {
            room(5 + 8L * items.size()).put(FLOATS).putInt(items.size());
            items.forEach(item -> buffer.putDouble((Double) item));
        } else {
            strings(items);
        }
    }

    private void strings(List<?> items) {
        int lengths = room(5 + 4L * items.size()).put(STRINGS).putInt(items.size()).position();
        buffer.position(lengths + 4 * items.size());
        for (Object item : items) {
            byte[] text = ((String) item).getBytes(StandardCharsets.UTF_8);
            room(text.length).put(text).putInt(lengths, text.length);
            lengths += 4;
        }
    }

    @SuppressWarnings("removal")
    private void special(Object value) {
        if (value instanceof Node node) {
            struct("node", node.getId());
        } else if (value instanceof Relationship relationship) {
            struct("relationship", relationship.getId());
        } else if (value instanceof LocalDate date) {
            struct("date", date.toEpochDay());
        } else if (value instanceof LocalTime time) {
            struct("time", time.toNanoOfDay(), null);
        } else if (value instanceof OffsetTime time) {
            struct("time", time.toLocalTime().toNanoOfDay(), time.getOffset().getTotalSeconds());
        } else if (value instanceof LocalDateTime moment) {
            struct("datetime", moment.toEpochSecond(ZoneOffset.UTC), moment.getNano(), null);
        } else if (value instanceof ZonedDateTime moment) {
            Object zone = moment.getZone() instanceof ZoneOffset offset
                    ? (Object) offset.getTotalSeconds()
                    : moment.getZone().getId();
            struct("datetime", moment.toEpochSecond(), moment.getNano(), zone);
        } else if (value instanceof TemporalAmount span) {
            struct("duration", part(span, ChronoUnit.MONTHS) + 12 * part(span, ChronoUnit.YEARS),
                    part(span, ChronoUnit.DAYS), part(span, ChronoUnit.SECONDS), part(span, ChronoUnit.NANOS));
        } else if (value instanceof Point point) {
            struct("point", point.getCRS().getCode(), point.getCoordinate().getCoordinate());
        } else {
            throw Failure.input("nearmatch cannot take a value of the type " + value.getClass().getSimpleName()
                    + ". Pass a path as nodes(path), and a vector as a list.");
        }
    }

    private static long part(TemporalAmount span, ChronoUnit unit) {
        return span.getUnits().contains(unit) ? span.get(unit) : 0;
    }

    private void struct(String name, Object... fields) {
        room(1).put(STRUCT);
        value(name);
        list(Arrays.asList(fields));
    }

    private void bytes(byte tag, byte[] bytes) {
        room(5L + bytes.length).put(tag).putInt(bytes.length).put(bytes);
    }

    private ByteBuffer room(long bytes) {
        if (bytes > buffer.remaining()) {
            long needed = buffer.position() + bytes;
            if (needed > MOST_BYTES) {
                throw Failure.input("One message to the engine would pass 1 GB. Load fewer or smaller properties.");
            }
            int capacity = (int) Math.min(MOST_BYTES, Math.max(needed + 64, 2L * buffer.capacity()));
            buffer = ByteBuffer.allocate(capacity).order(ByteOrder.LITTLE_ENDIAN).put(buffer.flip());
        }
        return buffer;
    }
}
