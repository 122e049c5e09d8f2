package nearmatch;

import java.nio.file.Path;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.neo4j.configuration.Config;
import org.neo4j.configuration.GraphDatabaseSettings;
import org.neo4j.dbms.api.DatabaseManagementService;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.event.TransactionEventListener;
import org.neo4j.kernel.api.KernelTransactionHandle;
import org.neo4j.kernel.extension.ExtensionFactory;
import org.neo4j.kernel.extension.ExtensionType;
import org.neo4j.kernel.extension.context.ExtensionContext;
import org.neo4j.kernel.impl.api.KernelTransactions;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.kernel.lifecycle.Lifecycle;
import org.neo4j.kernel.lifecycle.LifecycleAdapter;

/**
 * Offers each database's commits to the procedures, which cannot ask for the service that takes listeners.
 *
 * <p>All that the jar uses of Neo4j's kernel is here. Hardly any of it runs while the server starts, so a release that
 * changes it fails the calls that follow a database, and nothing else.
 */
public final class Extension extends ExtensionFactory<Extension.Dependencies> {
    /** A server does not start if it lacks a type that is named here, so these are of its public API. */
    public interface Dependencies {
        DatabaseManagementService service();

        GraphDatabaseService database();
    }

    public Extension() {
        super(ExtensionType.DATABASE, "nearmatch");
    }

    @Override
    public Lifecycle newInstance(ExtensionContext context, Dependencies dependencies) {
        return new Running(dependencies);
    }

    private static final class Running extends LifecycleAdapter implements Commits {
        private final Dependencies dependencies;
        private String name = "";

        Running(Dependencies dependencies) {
            this.dependencies = dependencies;
        }

        @Override
        public void start() {
            try {
                name = dependencies.database().databaseName();
                RUNNING.put(name, this);
            } catch (RuntimeException | LinkageError changed) {
                // The database starts all the same. A call that would follow it says that it cannot.
            }
        }

        @Override
        public void stop() {
            RUNNING.remove(name, this);
        }

        @Override
        public void register(TransactionEventListener<?> listener) {
            dependencies.service().registerTransactionEventListener(name, listener);
        }

        @Override
        public void unregister(TransactionEventListener<?> listener) {
            dependencies.service().unregisterTransactionEventListener(name, listener);
        }

        @Override
        public List<BooleanSupplier> underWay() {
            return part(KernelTransactions.class).executingTransactions().stream()
                    .filter(KernelTransactionHandle::isCommitting)
                    .<BooleanSupplier>map(handle -> handle::isCommitting)
                    .toList();
        }

        @Override
        public boolean areAllHeard() {
            return String.valueOf(((GraphDatabaseAPI) dependencies.database()).mode()).equals("SINGLE");
        }

        @Override
        public Path dataFolder() {
            return part(Config.class).get(GraphDatabaseSettings.data_directory);
        }

        private <T> T part(Class<T> type) {
            return ((GraphDatabaseAPI) dependencies.database()).getDependencyResolver().resolveDependency(type);
        }
    }
}
