# A station on a real gateway:
#   BASESTATION_SERIAL=/dev/serial/by-id/NAME docker compose -f deploy/compose.device.yml up --build -d

services:
  station:
    build: ..
    init: true
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    stop_grace_period: 30s
    logging:
      driver: local
    environment:
      - BASESTATION_SERIAL=/host${BASESTATION_SERIAL:?set it to the gateway's path under /dev}
      - BASESTATION_TOKEN
      - BASESTATION_NETWORK_KEY
      - TZ
    ports: ["127.0.0.1:8080:8080"]
    # `devices:` would fix the device at start, and lose a stick that comes back under another number.
    # So the container sees the host's /dev, and may open only ttyACM (166) and ttyUSB (188) of it.
    volumes: ["data:/data", "/dev:/host/dev:ro"]
    device_cgroup_rules: ["c 166:* rw", "c 188:* rw"]
    # The host's group that owns the port: `stat -Lc %g PORT`. 20 is dialout on Debian and Ubuntu.
    group_add: ["${SERIAL_GID:-20}"]

volumes:
  data:
    name: basestation-data
