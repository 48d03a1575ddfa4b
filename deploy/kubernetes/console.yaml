apiVersion: apps/v1
kind: Deployment
metadata:
  name: bandwatch-console
spec:
  # Both serve the page, and either delivers the alerts. BANDWATCH_DB must be PostgreSQL, which they share.
  replicas: 2
  selector:
    matchLabels: { app.kubernetes.io/name: bandwatch-console }
  template:
    metadata:
      labels: { app.kubernetes.io/name: bandwatch-console }
    spec:
      automountServiceAccountToken: false
      # A Service's variables could be taken for flags.
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, seccompProfile: { type: RuntimeDefault } }
      # Preferred, so that a cluster with one node still runs them all.
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector: { matchLabels: { app.kubernetes.io/name: bandwatch-console } }
            - weight: 50
              podAffinityTerm:
                topologyKey: topology.kubernetes.io/zone
                labelSelector: { matchLabels: { app.kubernetes.io/name: bandwatch-console } }
      containers:
        - name: console
          image: bandwatch
          args: [console]
          envFrom:
            - configMapRef: { name: bandwatch }
            - secretRef: { name: bandwatch-kafka, optional: true }
            - secretRef: { name: bandwatch-console }
          ports: [{ name: http, containerPort: 8067 }]
          livenessProbe: { httpGet: { path: /healthz, port: http }, timeoutSeconds: 10, failureThreshold: 6 }
          # Not /readyz: while the broker is away, the page must stay up to say so.
          readinessProbe: { httpGet: { path: /healthz, port: http }, timeoutSeconds: 10 }
          resources: { requests: { cpu: 500m, memory: 512Mi }, limits: { memory: 1Gi } }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: scratch, mountPath: /tmp }
            - { name: kafka-tls, mountPath: /etc/bandwatch/kafka, readOnly: true }
      volumes:
        - { name: scratch, emptyDir: {} }
        - { name: kafka-tls, secret: { secretName: bandwatch-kafka-tls, optional: true } }
---
apiVersion: v1
kind: Service
metadata:
  name: bandwatch-console
  labels: { app.kubernetes.io/name: bandwatch-console }
spec:
  selector: { app.kubernetes.io/name: bandwatch-console }
  ports: [{ name: http, port: 8067, targetPort: http }]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: bandwatch-console
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: bandwatch-console }
