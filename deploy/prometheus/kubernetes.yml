# For a Prometheus in the cluster that deploy/kubernetes runs in. Add these jobs to its own, and load rules.yml.
# The dashboard finds the processes by the jobs' names. Pods that are not ready are scraped too.
scrape_configs:
  - job_name: bandwatch-worker
    kubernetes_sd_configs: [{ role: pod, namespaces: { names: [default] } }]
    relabel_configs:
      - action: keep
        source_labels: [__meta_kubernetes_pod_label_app_kubernetes_io_name, __meta_kubernetes_pod_container_port_name]
        regex: bandwatch-worker;http
      - { source_labels: [__meta_kubernetes_pod_name], target_label: instance }

  - job_name: bandwatch-console
    # Mount the Secret `bandwatch-console` here. The Prometheus Operator does so for each Secret in its `secrets`.
    authorization: { credentials_file: /etc/prometheus/secrets/bandwatch-console/BANDWATCH_TOKEN }
    kubernetes_sd_configs: [{ role: pod, namespaces: { names: [default] } }]
    relabel_configs:
      - action: keep
        source_labels: [__meta_kubernetes_pod_label_app_kubernetes_io_name, __meta_kubernetes_pod_container_port_name]
        regex: bandwatch-console;http
      - { source_labels: [__meta_kubernetes_pod_name], target_label: instance }
