# Neo4j's official image with the nearmatch plugin. Build it with `make image`: see docs/containers.md.

# A Debian variant whose Python is 3.11 or later. The wheel is compiled on the same Debian release.
ARG BASE=neo4j:5.26-trixie
ARG RUST=rust:1-trixie

FROM ${RUST} AS compiler
ARG DEBIAN_FRONTEND=noninteractive
RUN apt-get update && apt-get install --yes --no-install-recommends python3-venv >/dev/null
RUN python3 -m venv /tools
COPY . /source
ENV CARGO_PROFILE_RELEASE_DEBUG=false CARGO_PROFILE_RELEASE_STRIP=symbols
RUN /tools/bin/pip wheel --no-deps --wheel-dir /wheel /source
RUN /tools/bin/pip install wheel "$(echo /wheel/*.whl)[local]" \
    && /tools/bin/python /source/packaging/add_jar.py /wheel

# `--build-context wheel=FOLDER` puts the wheel of `make wheel` in this stage's place. Then nothing is compiled.
FROM scratch AS wheel
COPY --from=compiler /wheel/ /

FROM ${BASE} AS with-python
ARG DEBIAN_FRONTEND=noninteractive
RUN apt-get update \
    && apt-get install --yes --no-install-recommends python3-venv >/dev/null \
    && rm -rf /var/lib/apt/lists/* \
    && python3 -m venv /opt/nearmatch

# The engine lives outside Neo4j's home, whose owner and modes the entry point changes at every start.
FROM with-python
ENV NEARMATCH_PYTHON=/opt/nearmatch/bin/python3
COPY docker/reporting_off.py /opt/nearmatch/
COPY --from=wheel / /opt/nearmatch/wheel/
RUN /opt/nearmatch/bin/pip install --quiet --no-cache-dir /opt/nearmatch/wheel/nearmatch-*.whl \
    && ln -s /opt/nearmatch/bin/nearmatch /usr/local/bin/nearmatch \
    && nearmatch plugin install --neo4j-home "${NEO4J_HOME}" \
    && python3 /opt/nearmatch/reporting_off.py "${NEO4J_HOME}"
