package nearmatch;

import java.lang.reflect.Constructor;
import java.lang.reflect.Field;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Spliterator;
import java.util.Spliterators;
import java.util.function.Consumer;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;

/** A call's batches as a stream of rows. Each field of a row is filled from the column of its name. */
final class Rows<T> extends Spliterators.AbstractSpliterator<T> {
    private final Call call;
    private final Constructor<T> constructor;
    private final Field[] fields;
    private final List<?>[] columns;
    private int next, size;
    private boolean ended;

    /** Returns once the first batch is there, so the load is over before the statement goes on. */
    static <T> Stream<T> of(Call call, Class<T> type, String procedure, Object[] arguments) {
        boolean started = false;
        try {
            Rows<T> rows = new Rows<>(call, type);
            call.start(procedure, arguments);
            rows.fill();
            started = true;
            return StreamSupport.stream(rows, false).onClose(call::cancel);
        } catch (NoSuchMethodException error) {
            throw new IllegalStateException(error);
        } finally {
            if (!started) {
                call.cancel();
            }
        }
    }

    private Rows(Call call, Class<T> type) throws NoSuchMethodException {
        super(Long.MAX_VALUE, Spliterator.ORDERED);
        this.call = call;
        constructor = type.getConstructor();
        fields = type.getFields();
        columns = new List<?>[fields.length];
    }

    @Override
    public boolean tryAdvance(Consumer<? super T> action) {
        while (fill()) {
            T row = row(next++);
            if (row != null) {
                action.accept(row);
                return true;
            }
        }
        return false;
    }

    private boolean fill() {
        while (next == size && !ended) {
            Map<String, List<?>> batch = call.nextBatch();
            ended = batch == null;
            if (!ended) {
                Arrays.setAll(columns, i -> batch.get(fields[i].getName()));
                next = 0;
                size = columns[0].size();
            }
        }
        return !ended;
    }

    private T row(int index) {
        try {
            T row = constructor.newInstance();
            for (int i = 0; i < fields.length; i++) {
                fields[i].set(row, columns[i].get(index));
            }
            return row;
        } catch (Columns.Gone gone) {
            return null;
        } catch (ReflectiveOperationException error) {
            throw new IllegalStateException(error);
        }
    }
}
