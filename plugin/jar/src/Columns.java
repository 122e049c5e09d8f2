package nearmatch;

import java.lang.reflect.Array;
import java.util.AbstractList;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.RandomAccess;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.neo4j.graphdb.Label;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.NotFoundException;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.Transaction;
import org.neo4j.values.storable.Values;

/**
 * The columns of a batch, which arrive as arrays and become values only for the rows that are read.
 * The engine sends ids. Each node and relationship is fetched through the caller's transaction.
 */
@SuppressWarnings("removal")
final class Columns {
    /** Thrown by a column for a row with an element that the caller cannot see, or not any more. */
    static final class Gone extends RuntimeException {
        private static final long serialVersionUID = 1;

        Gone() {
            super(null, null, false, false);
        }
    }

    static final class Integers extends AbstractList<Long> implements RandomAccess {
        final long[] values;

        Integers(long[] values) {
            this.values = values;
        }

        @Override
        public Long get(int row) {
            return values[row];
        }

        @Override
        public int size() {
            return values.length;
        }
    }

    private Columns() {}

    static Node node(Transaction transaction, long id) {
        try {
            return transaction.getNodeById(id);
        } catch (NotFoundException gone) {
            return null;
        }
    }

    static Relationship relationship(Transaction transaction, long id) {
        try {
            return transaction.getRelationshipById(id);
        } catch (NotFoundException gone) {
            return null;
        }
    }

    /** Ids are reused, so a node must have one of the labels that it had, and its value of its key if there are keys. */
    static List<Object> nodes(Transaction transaction, long[] ids, List<?> labels, List<?> keys, List<?> values) {
        return fetchedOnce(ids.length, row -> {
            Node found = node(transaction, ids[row]);
            List<?> had = (List<?>) labels.get(row);
            boolean same = found != null
                    && (had.isEmpty() || had.stream().anyMatch(name -> found.hasLabel(Label.label((String) name))))
                    && (keys == null || isEqual(found.getProperty((String) keys.get(row), null), values.get(row)));
            return same ? found : null;
        });
    }

    private static boolean isEqual(Object stored, Object loaded) {
        if (stored != null && stored.getClass().isArray() && loaded instanceof List<?> items) {
            return Array.getLength(stored) == items.size()
                    && IntStream.range(0, items.size()).allMatch(i -> isEqual(Array.get(stored, i), items.get(i)));
        }
        return !(loaded instanceof List) && Values.of(stored).equals(Values.of(loaded));
    }

    /** One that joins other nodes than the engine expects is another relationship. */
    static List<Object> relationships(Transaction transaction, long[] ids, long[] ones, long[] others) {
        return fetchedOnce(ids.length, row -> {
            Relationship found = relationship(transaction, ids[row]);
            if (found == null) {
                return null;
            }
            long start = found.getStartNodeId(), end = found.getEndNodeId();
            return start == ones[row] && end == others[row] || start == others[row] && end == ones[row] ? found : null;
        });
    }

    /** Has null for an element that is gone, so that its row stays. */
    static List<Object> orNull(List<?> elements) {
        return computed(elements.size(), row -> {
            try {
                return elements.get(row);
            } catch (Gone gone) {
                return null;
            }
        });
    }

    static List<Object> picks(List<?> table, long[] codes) {
        return computed(codes.length, row -> codes[row] < 0 ? null : table.get((int) codes[row]));
    }

    static List<Object> lists(List<?> items, long[] offsets) {
        return computed(offsets.length - 1,
                row -> new ArrayList<>(items.subList((int) offsets[row], (int) offsets[row + 1])));
    }

    /** Each row has a code per key: a position in the table, or -1 to leave the key out. */
    static List<Object> maps(List<?> keys, List<?> table, long[] codes) {
        int width = keys.size();
        return computed(codes.length / width, row -> {
            Map<Object, Object> map = new LinkedHashMap<>(2 * width);
            for (int key = 0; key < width; key++) {
                int code = (int) codes[row * width + key];
                if (code >= 0) {
                    map.put(keys.get(key), table.get(code));
                }
            }
            return map;
        });
    }

    /** There is a column per key, and at least one. A row's map has the values that are not null. */
    static List<Object> records(List<?> keys, List<?> columns) {
        return computed(((List<?>) columns.get(0)).size(), row -> {
            Map<Object, Object> map = new LinkedHashMap<>();
            for (int key = 0; key < keys.size(); key++) {
                Object value = ((List<?>) columns.get(key)).get(row);
                if (value != null) {
                    map.put(keys.get(key), value);
                }
            }
            return map;
        });
    }

    private static List<Object> fetchedOnce(int size, IntFunction<Object> fetch) {
        Object[] fetched = new Object[size];
        return computed(size, row -> {
            if (fetched[row] == null && (fetched[row] = fetch.apply(row)) == null) {
                throw new Gone();
            }
            return fetched[row];
        });
    }

    private static List<Object> computed(int size, IntFunction<Object> value) {
        return new AbstractList<>() {
            @Override
            public Object get(int row) {
                return value.apply(row);
            }

            @Override
            public int size() {
                return size;
            }
        };
    }
}
