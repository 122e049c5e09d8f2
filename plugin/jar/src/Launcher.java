package nearmatch;

import java.io.IOException;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;

/** Starting the engine's process. What is started, and with which settings, is the administrator's choice alone. */
final class Launcher {
    private static final String SETTINGS = "nearmatch.conf";
    private static final String PYTHON = "NEARMATCH_PYTHON";
    private static final String WATCHES = "NEARMATCH_WATCHES_DIR";
    static final String REINSTALL = "Run `nearmatch plugin install --neo4j-home DIR` on the server.";

    private Launcher() {}

    /** The settings beside the jar become the engine's environment, unless the server's own has them. */
    static Process launch() {
        ProcessBuilder builder = new ProcessBuilder();
        Map<String, String> environment = builder.environment();
        environment.keySet().removeIf(name -> name.startsWith("NEO4J_")); // these can hold a password
        for (String line : settings()) {
            String[] parts = line.strip().split("\\s*=\\s*", 2);
            if (parts.length == 2 && parts[0].startsWith("NEARMATCH_")) {
                environment.merge(parts[0], parts[1], (own, stored) -> own.isEmpty() ? stored : own);
            }
        }
        if (environment.getOrDefault(WATCHES, "").isEmpty()) {
            environment.put(WATCHES, watchesFolder());
        }
        String python = environment.getOrDefault(PYTHON, "");
        if (python.isEmpty()) {
            throw Failure.of("The nearmatch engine cannot start: neither " + SETTINGS + " beside the jar nor the "
                    + "server's environment sets " + PYTHON + ". " + REINSTALL);
        }
        try {
            return builder.command(python, "-P", "-m", "nearmatch.procedures", Build.VERSION).start();
        } catch (IOException error) {
            throw Failure.of("The nearmatch engine cannot start: " + error.getMessage() + ". " + PYTHON + " in "
                    + SETTINGS + " must name a Python that the server's user may run. " + REINSTALL);
        }
    }

    /** Returns no folder where no database can be followed. */
    private static String watchesFolder() {
        try {
            return Commits.RUNNING.values().iterator().next().dataFolder().resolve("nearmatch-watches").toString();
        } catch (RuntimeException | LinkageError none) {
            return "";
        }
    }

    private static List<String> settings() {
        try {
            Path jar = Path.of(Launcher.class.getProtectionDomain().getCodeSource().getLocation().toURI());
            Path file = jar.resolveSibling(SETTINGS);
            return Files.exists(file) ? Files.readAllLines(file) : List.of();
        } catch (IOException | URISyntaxException error) {
            throw Failure.of("The server cannot read " + SETTINGS + " as UTF-8 text: " + error + ". " + REINSTALL);
        }
    }
}
