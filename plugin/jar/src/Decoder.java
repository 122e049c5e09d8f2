package nearmatch;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.neo4j.graphdb.Transaction;
import org.neo4j.values.storable.CoordinateReferenceSystem;
import org.neo4j.values.storable.DurationValue;
import org.neo4j.values.storable.Values;

/** Bytes to Cypher values. The format is described in procedures/wire.py. */
final class Decoder {
    private final ByteBuffer buffer;
    private final Transaction transaction;

    Decoder(byte[] bytes, Transaction transaction) {
        this.buffer = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
        this.transaction = transaction;
    }

    @SuppressWarnings("unchecked")
    <T> T next() {
        return (T) value();
    }

    private Object value() {
        byte tag = buffer.get();
        return switch (tag) {
            case Encoder.NULL -> null;
            case Encoder.FALSE -> Boolean.FALSE;
            case Encoder.TRUE -> Boolean.TRUE;
            case Encoder.INTEGER -> Long.valueOf(buffer.getLong());
            case Encoder.FLOAT -> Double.valueOf(buffer.getDouble());
            case Encoder.STRING -> new String(bytes(), StandardCharsets.UTF_8);
            case Encoder.BYTES -> bytes();
            case Encoder.LIST -> list();
            case Encoder.MAP -> map();
            case Encoder.INTEGERS -> integers();
            case Encoder.STRUCT -> struct(next(), next());
            default -> throw new IllegalStateException("The engine sent the unknown tag " + tag);
        };
    }

    private byte[] bytes() {
        byte[] bytes = new byte[buffer.getInt()];
        buffer.get(bytes);
        return bytes;
    }

    private List<Object> list() {
        int size = buffer.getInt();
        List<Object> items = new ArrayList<>(size);
        while (items.size() < size) {
            items.add(value());
        }
        return items;
    }

    private Map<String, Object> map() {
        Map<String, Object> map = new LinkedHashMap<>();
        for (int left = buffer.getInt(); left > 0; left--) {
            map.put(next(), value());
        }
        return map;
    }

    private Columns.Integers integers() {
        long[] values = new long[buffer.getInt()];
        buffer.asLongBuffer().get(values);
        buffer.position(buffer.position() + 8 * values.length);
        return new Columns.Integers(values);
    }

    private Object struct(String name, List<Object> fields) {
        Object first = fields.get(0), last = fields.get(fields.size() - 1);
        return switch (name) {
            case "D" -> LocalDate.ofEpochDay((Long) first);
            case "t" -> LocalTime.ofNanoOfDay((Long) first);
            case "T" -> LocalTime.ofNanoOfDay((Long) first).atOffset((ZoneOffset) zone(last));
            case "d" -> LocalDateTime.ofEpochSecond((Long) first, ((Long) last).intValue(), ZoneOffset.UTC);
            case "I", "i" -> Instant.ofEpochSecond((Long) first, (Long) fields.get(1)).atZone(zone(last));
            case "E" -> DurationValue.duration((Long) first, (Long) fields.get(1), (Long) fields.get(2), (Long) last);
            case "X", "Y" -> Values.pointValue(CoordinateReferenceSystem.get(((Long) first).intValue()),
                    fields.stream().skip(1).mapToDouble(Double.class::cast).toArray());
            case "node" -> Columns.node(transaction, (Long) first);
            case "relationship" -> Columns.relationship(transaction, (Long) first);
            case "nodes" ->
                Columns.nodes(transaction, longs(first), (List<?>) fields.get(1), (List<?>) fields.get(2), (List<?>) last);
            case "relationships" ->
                Columns.relationships(transaction, longs(first), longs(fields.get(1)), longs(last));
            case "orNull" -> Columns.orNull((List<?>) first);
            case "picks" -> Columns.picks((List<?>) first, longs(last));
            case "lists" -> Columns.lists((List<?>) first, longs(last));
            case "records" -> Columns.records((List<?>) first, (List<?>) last);
            case "maps" -> Columns.maps((List<?>) first, (List<?>) fields.get(1), longs(last));
            default -> throw new IllegalStateException("The engine sent the unknown structure " + name);
        };
    }

    private static long[] longs(Object column) {
        return ((Columns.Integers) column).values;
    }

    private static ZoneId zone(Object zone) {
        return zone instanceof Long seconds ? ZoneOffset.ofTotalSeconds(seconds.intValue()) : ZoneId.of((String) zone);
    }
}
