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
import java.util.Objects;
import java.util.stream.Stream;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Path;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.spatial.Point;

/** Cypher values to bytes. The format is described in procedures/wire.py. */
final class Encoder {
    static final byte NULL = 0, FALSE = 1, TRUE = 2, INTEGER = 3, FLOAT = 4, STRING = 5, BYTES = 6, LIST = 7,
            MAP = 8, INTEGERS = 9, FLOATS = 10, STRINGS = 11, SPARSE = 12, STRUCT = 13;
    private static final int MOST_BYTES = 1 << 30;
    private static final int MOST_DEPTH = 100;
    /** The one key of a map whose lists are a load's properties, as in database/structures.py. */
    private static final String COLUMNS = "nm_columns";

    /** A time as Bolt's structure. */
    private record Time(String tag, Object... fields) {}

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
        } else if (value instanceof Map<?, ?> map && map.size() == 1 && map.get(COLUMNS) instanceof List<?> columns) {
            room(5).put(MAP).putInt(1);
            value(COLUMNS);
            room(5).put(LIST).putInt(columns.size());
            for (Object column : columns) {
                if (!(column instanceof List<?> items && times(items))) {
                    value(column);
                }
            }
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

    /** Writes times of one type as a list per field. For any other list, it writes nothing and returns false. */
    private boolean times(List<?> items) {
        Object example = items.stream().filter(Objects::nonNull).findFirst().orElse(null);
        Time first = time(example);
        if (first == null || items.stream().anyMatch(item -> item != null && item.getClass() != example.getClass())) {
            return false;
        }
        byte[] present = new byte[items.size()];
        List<List<Object>> fields = new ArrayList<>();
        while (fields.size() < first.fields.length) {
            fields.add(new ArrayList<>(items.size()));
        }
        int row = 0;
        for (Object item : items) {
            if (item != null) {
                present[row] = 1;
                Object[] parts = time(item).fields;
                for (int field = 0; field < parts.length; field++) {
                    fields.get(field).add(parts[field]);
                }
            }
            row++;
        }
        struct("times", Stream.concat(Stream.of(first.tag, present), fields.stream()).toArray());
        return true;
    }

    @SuppressWarnings("removal")
    private void special(Object value) {
        Time time = time(value);
        if (value instanceof Node node) {
            struct("node", node.getId());
        } else if (value instanceof Relationship relationship) {
            struct("relationship", relationship.getId());
        } else if (time != null) {
            struct(time.tag, time.fields);
        } else if (value instanceof Point point) {
            double[] coordinates = point.getCoordinate().getCoordinate();
            struct(coordinates.length == 2 ? "X" : "Y",
                    Stream.concat(Stream.of(point.getCRS().getCode()), Arrays.stream(coordinates).boxed()).toArray());
        } else {
            throw Failure.input(value instanceof Path
                    ? "nearmatch cannot take a path. Pass a path as nodes(path)."
                    : "nearmatch cannot take a value of this type. Pass a vector as a list.");
        }
    }

    /** Returns null for what is not a time. */
    private static Time time(Object value) {
        if (value instanceof ZonedDateTime moment) {
            long seconds = moment.toEpochSecond(), nanos = moment.getNano();
            return moment.getZone() instanceof ZoneOffset offset
                    ? new Time("I", seconds, nanos, (long) offset.getTotalSeconds())
                    : new Time("i", seconds, nanos, moment.getZone().getId());
        } else if (value instanceof LocalDateTime moment) {
            return new Time("d", moment.toEpochSecond(ZoneOffset.UTC), (long) moment.getNano());
        } else if (value instanceof LocalDate date) {
            return new Time("D", date.toEpochDay());
        } else if (value instanceof LocalTime time) {
            return new Time("t", time.toNanoOfDay());
        } else if (value instanceof OffsetTime time) {
            return new Time("T", time.toLocalTime().toNanoOfDay(), (long) time.getOffset().getTotalSeconds());
        } else if (value instanceof TemporalAmount span) {
            return new Time("E", part(span, ChronoUnit.MONTHS) + 12 * part(span, ChronoUnit.YEARS),
                    part(span, ChronoUnit.DAYS), part(span, ChronoUnit.SECONDS), part(span, ChronoUnit.NANOS));
        }
        return null;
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
