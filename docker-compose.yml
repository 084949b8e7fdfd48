# A station and a simulated site: `docker compose up --build`, then http://127.0.0.1:8080.
# For a real gateway, use deploy/compose.device.yml instead.

x-common: &common
  build: .
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  logging:
    driver: local

services:
  station:
    <<: *common
    command: [serve, --serial, "socket://simulator:7000"]
    environment:
      # Passed on if they are set.
      - BASESTATION_TOKEN
      - BASESTATION_NETWORK_KEY
      - TZ
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["simulated-data:/data"]
    stop_grace_period: 30s
    depends_on: [simulator]

  simulator:
    <<: *common
    command:
      - simulate
      - /opt/basestation/share/survey.csv
      - --nodes=/opt/basestation/share/nodes.csv
      - --base=gateway
      - --tcp=0.0.0.0:7000
      - --speed=10
    environment:
      - BASESTATION_NETWORK_KEY
    healthcheck:
      disable: true

volumes:
  simulated-data:
