# One edge on each node that is labelled headway=edge. docs/cluster.md says what such a node needs.
apiVersion: v1
kind: ConfigMap
metadata:
  name: headway
data:
  headway.toml: |
    cores = [1]                  # headway-pinned puts the container's own here
    memory = "2GiB"
    metrics = "127.0.0.1:9469"   # the node's loopback; "0.0.0.0:9469" lets a Prometheus elsewhere scrape it
    drain_notice = "5s"
    drain_timeout = "30s"
    ticket_keys = "secrets/tickets.key"

    [[site]]
    hosts = ["example.com"]
    origin = "https://origin.example.net"
    certificate = "secrets/tls.crt"
    key = "secrets/tls.key"
---
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: headway
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: headway}
  # One edge at a time, and the next only when this one is announced again.
  minReadySeconds: 30
  updateStrategy:
    type: RollingUpdate
    rollingUpdate: {maxUnavailable: 1, maxSurge: 0}
  template:
    metadata:
      labels: {app.kubernetes.io/name: headway}
    spec:
      nodeSelector: {headway: edge}
      hostNetwork: true  # for the port's interface, and for the lease that the node's BIRD watches
      dnsPolicy: ClusterFirstWithHostNet
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 45  # more than drain_notice plus drain_timeout
      containers:
        - name: edge
          image: headway  # as you tagged and pushed it
          command: [headway-pinned, /etc/headway, serve]
          env:
            - name: HEADWAY_CPUS
              valueFrom:
                resourceFieldRef: {resource: limits.cpu}
          # Limits alone make the pod Guaranteed, so that the static CPU manager gives it whole CPUs of its own.
          resources:
            limits:
              cpu: 3               # two workers, so queue_count=2 in the port file, and one for the service threads
              hugepages-2Mi: 3Gi   # `memory`, and each worker's packets and tls_memory
              memory: 4Gi          # connections, and everything else
          securityContext:
            runAsUser: 0  # Kubernetes gives no capability to any other user
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
              add: [NET_RAW, NET_ADMIN, IPC_LOCK, SYS_ADMIN]  # the last only for AF_XDP
          startupProbe:
            httpGet: &health {host: 127.0.0.1, port: 9469, path: /health}
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: *health
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            httpGet: {host: 127.0.0.1, port: 9469, path: /live}  # unlike /health, it passes during a drain
            periodSeconds: 10
            timeoutSeconds: 2
          volumeMounts:
            - {name: settings, mountPath: /etc/headway}
            - {name: template, mountPath: /etc/headway/template, readOnly: true}
            - {name: ports, mountPath: /etc/headway/ports, readOnly: true}
            - {name: secrets, mountPath: /etc/headway/secrets, readOnly: true}
            - {name: run, mountPath: /run/headway}
            - {name: xdp, mountPath: /run/xdp}  # for libxdp's lock
            - {name: tmp, mountPath: /tmp}
        - name: announce
          image: headway
          command: [headway-announce, --url, "http://127.0.0.1:9469/health"]
          resources:
            limits: {cpu: 250m, memory: 64Mi}
          securityContext:
            runAsUser: 0
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
              add: [NET_ADMIN]
      volumes:
        - {name: settings, emptyDir: {}}
        - {name: template, configMap: {name: headway}}
        # Devices and addresses differ from node to node.
        - {name: ports, hostPath: {path: /etc/headway/ports, type: Directory}}
        - {name: secrets, secret: {secretName: headway, defaultMode: 256}}  # 0400
        - {name: run, emptyDir: {}}
        - {name: xdp, emptyDir: {}}
        - {name: tmp, emptyDir: {}}
