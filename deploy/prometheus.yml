# Merge into your Prometheus configuration. The token file holds a read-only token.
rule_files:
  - alerts.yml

scrape_configs:
  - job_name: basestation
    scrape_interval: 1m
    authorization:
      credentials_file: basestation.token
    static_configs:
      - targets: ["127.0.0.1:8080"]
