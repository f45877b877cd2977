# A whole Prometheus configuration for one edge on the same machine. For a Prometheus that you already have, take the
# job and the rule file. HeadwayDown looks for the job by its name.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: headway
    static_configs:
      - targets: ["127.0.0.1:9469"]  # `metrics` in each edge's headway.toml
