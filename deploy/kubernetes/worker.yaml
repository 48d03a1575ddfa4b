apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: bandwatch-worker
spec:
  replicas: 2
  serviceName: bandwatch-worker
  # A pod that is filling a new disk is not ready, and must not hold up the start of the others.
  podManagementPolicy: Parallel
  selector:
    matchLabels: { app.kubernetes.io/name: bandwatch-worker }
  template:
    metadata:
      labels: { app.kubernetes.io/name: bandwatch-worker }
    spec:
      automountServiceAccountToken: false
      # A Service's variables could be taken for flags.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
        # The image's group, so that it can write to the volume.
        fsGroup: 65534
        fsGroupChangePolicy: OnRootMismatch
      # Preferred, so that a cluster with one node still runs them all.
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector: { matchLabels: { app.kubernetes.io/name: bandwatch-worker } }
            - weight: 50
              podAffinityTerm:
                topologyKey: topology.kubernetes.io/zone
                labelSelector: { matchLabels: { app.kubernetes.io/name: bandwatch-worker } }
      containers:
        - name: worker
          image: bandwatch
          args: [worker]
          envFrom:
            - configMapRef: { name: bandwatch }
            - secretRef: { name: bandwatch-kafka, optional: true }
            - secretRef: { name: bandwatch-worker, optional: true }
          env:
            - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
            - { name: BANDWATCH_ADVERTISED_URL, value: "http://$(POD_NAME).bandwatch-worker:8066" }
            - { name: BANDWATCH_DATA_DIR, value: /data }
          ports: [{ name: http, containerPort: 8066 }]
          # While a new disk is filled, /healthz succeeds and /readyz fails. That may take any time, so no probe
          # that restarts the pod may ask /readyz.
          startupProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 2, failureThreshold: 60 }
          livenessProbe: { httpGet: { path: /healthz, port: http }, timeoutSeconds: 10, failureThreshold: 6 }
          readinessProbe: { httpGet: { path: /readyz, port: http }, timeoutSeconds: 10 }
          resources: { requests: { cpu: "1", memory: 1Gi }, limits: { memory: 2Gi } }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: scratch, mountPath: /tmp }
            - { name: state, mountPath: /data }
            - { name: kafka-tls, mountPath: /etc/bandwatch/kafka, readOnly: true }
      volumes:
        - { name: scratch, emptyDir: {} }
        - { name: kafka-tls, secret: { secretName: bandwatch-kafka-tls, optional: true } }
  volumeClaimTemplates:
    - metadata: { name: state }
      spec:
        accessModes: [ReadWriteOnce]
        # A new disk is filled with every partition, so each must have room for the whole state.
        resources: { requests: { storage: 20Gi } }
---
apiVersion: v1
kind: Service
metadata:
  name: bandwatch-worker
  labels: { app.kubernetes.io/name: bandwatch-worker }
spec:
  selector: { app.kubernetes.io/name: bandwatch-worker }
  ports: [{ name: http, port: 8066, targetPort: http }]
  # It gives each pod the name by which the others reach it. Prometheus must see an unready worker too.
  clusterIP: None
  publishNotReadyAddresses: true
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: bandwatch-worker
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: bandwatch-worker }
