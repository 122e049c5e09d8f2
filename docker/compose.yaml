# Neo4j with the plugin, and a job to run against it or to follow it. Build the image first: see docs/containers.md.
services:
  neo4j:
    image: ${NEARMATCH_IMAGE:-nearmatch:latest}
    environment:
      NEO4J_AUTH: neo4j/${NEO4J_PASSWORD:?Set NEO4J_PASSWORD to 8 or more characters, without a slash}
      # The image's neo4j.conf has these, and those of later releases. Here they outlast a mounted /conf.
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
      NEO4J_server_bolt_advertised__address: 127.0.0.1:${BOLT_PORT:-7687}
    ports:
      - 127.0.0.1:${BOLT_PORT:-7687}:7687
      - 127.0.0.1:${HTTP_PORT:-7474}:7474
    volumes:
      - data:/data
      - logs:/logs
    stop_grace_period: 1m

  # docker compose run --rm job. It has no depends_on, with which a run may recreate the live server.
  job: &job
    image: ${NEARMATCH_IMAGE:-nearmatch:latest}
    profiles: [job]
    user: "7474:7474"
    entrypoint: [nearmatch]
    command: [run, /jobs/job.toml]
    environment:
      NEO4J_URI: bolt://neo4j:7687
      NEO4J_USERNAME: neo4j
      NEO4J_PASSWORD: ${NEO4J_PASSWORD}
    volumes:
      - ${NEARMATCH_JOBS:-./jobs}:/jobs:ro
    restart: "no"

  # docker compose up --detach follow
  follow:
    <<: *job
    profiles: [follow]
    command: [run, /jobs/job.toml, --follow]
    restart: unless-stopped
    stop_grace_period: 15s

volumes:
  data:
  logs:
