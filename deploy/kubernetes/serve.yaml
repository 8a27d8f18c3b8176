# For a switch with `serve: 0.0.0.0:50051` in pi2.yaml. Routing controllers dial pi2-serve:50051,
# and reach whichever replica is primary. TLS passes through, so put that name in the certificate.
apiVersion: v1
kind: ConfigMap
metadata:
  name: pi2-serve
data:
  haproxy.cfg: |
    global
      maxconn 256
    resolvers cluster
      parse-resolv-conf
    listen p4runtime
      bind :50051
      mode tcp
      timeout connect 2s
      timeout client 1h
      timeout server 1h
      option httpchk GET /primaryz
      # Closing the connections to a deposed replica makes the controllers dial again.
      default-server check port 9560 inter 500ms fall 2 rise 1 on-marked-down shutdown-sessions
      server-template pi2 4 "pi2.${NAMESPACE}.svc.cluster.local:50051" resolvers cluster init-addr none
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: pi2-serve
spec:
  replicas: 2
  minReadySeconds: 5
  selector:
    matchLabels: {app.kubernetes.io/name: pi2-serve}
  template:
    metadata:
      labels: {app.kubernetes.io/name: pi2-serve}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 65532}
      containers:
        - name: haproxy
          image: haproxy:2.8
          env:
            - {name: NAMESPACE, valueFrom: {fieldRef: {fieldPath: metadata.namespace}}}
          volumeMounts:
            - {name: config, mountPath: /usr/local/etc/haproxy, readOnly: true}
      volumes:
        - {name: config, configMap: {name: pi2-serve}}
---
apiVersion: v1
kind: Service
metadata:
  name: pi2-serve
spec:
  selector: {app.kubernetes.io/name: pi2-serve}
  ports:
    - {name: p4runtime, port: 50051}
