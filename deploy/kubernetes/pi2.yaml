# Two replicas, which elect a primary for each switch through P4Runtime.
# Before applying: set the image (see Dockerfile) and the switches, and run
#   kubectl create secret generic pi2-tls --from-file=ca.pem --from-file=controller.pem --from-file=controller.key
apiVersion: v1
kind: ConfigMap
metadata:
  name: pi2
data:
  pi2.yaml: |
    version: 1
    # The kubelet and Prometheus reach the pod by its own address.
    listen: 0.0.0.0:9560
    listen_insecure: true
    tls: {ca: tls/ca.pem, cert: tls/controller.pem, key: tls/controller.key}
    switches:
      - name: leaf1
        target: leaf1.example:9559
        ports: [1-32]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: pi2
spec:
  replicas: 2
  # Some problems take a few seconds to show, and a rollout must wait for them.
  minReadySeconds: 10
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels: {app.kubernetes.io/name: pi2}
  template:
    metadata:
      labels: {app.kubernetes.io/name: pi2}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9560"
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels: {app.kubernetes.io/name: pi2}
      containers:
        - name: pi2
          image: registry.example/pi2
          args: [control, --config, /etc/pi2/pi2.yaml, --log-format, json]
          ports:
            - {name: http, containerPort: 9560}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
          # A rollout waits until the new replica stands by on every switch. A standby
          # must count as ready, so /primaryz is for serve.yaml and not for this probe.
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
          # No CPU limit: throttling stops a process for longer than a tick.
          resources:
            requests: {cpu: "1", memory: 256Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/pi2, readOnly: true}
      volumes:
        - name: config
          projected:
            defaultMode: 0440
            sources:
              - configMap: {name: pi2}
              - secret:
                  name: pi2-tls
                  items:
                    - {key: ca.pem, path: tls/ca.pem}
                    - {key: controller.pem, path: tls/controller.pem}
                    - {key: controller.key, path: tls/controller.key}
---
apiVersion: v1
kind: Service
metadata:
  name: pi2
  labels: {app.kubernetes.io/name: pi2}
spec:
  # Each replica is scraped on its own, and most of all when it is not ready.
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: pi2}
  ports:
    - {name: http, port: 9560, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: pi2
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: pi2}
