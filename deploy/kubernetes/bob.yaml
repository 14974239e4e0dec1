# A partner, with its features in Redis. Apply redis.yaml with it.
#   kubectl create secret generic bob --from-file=bob.crt --from-file=bob.key --from-file=alice.crt \
#     --from-literal=redis-password="$(openssl rand -hex 32)" --from-literal=metrics-key="$(openssl rand -hex 32)"
# Push the image of serve.Dockerfile to your registry, and name it below. Copy the bundle into the volume as the folder bob,
# readable by group 1654. A new one there is rolled out without a restart, unless a subPath mounts that folder itself.
# Fill Redis with load-features, from a pod of train.Dockerfile with the label "app: bob", or through kubectl port-forward.
# Prometheus scrapes /metrics with the secret's metrics-key. The certificate names localhost, whatever the pod's address:
#   scheme: https
#   authorization: { credentials_file: /etc/bob/metrics-key }
#   tls_config: { ca_file: /etc/bob/bob.crt, server_name: localhost }
apiVersion: v1
kind: PersistentVolumeClaim
metadata: { name: bob-model }
spec:
  accessModes: [ReadWriteMany]
  resources: { requests: { storage: 1Gi } }
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: bob }
spec:
  selector: { matchLabels: { app: bob } }
  template:
    metadata: { labels: { app: bob } }
    spec:
      terminationGracePeriodSeconds: 40
      securityContext: { runAsNonRoot: true, fsGroup: 1654 }
      containers:
        - name: serve
          image: splitbst-serve:0.1.0
          args:
            - model/bob
            - --urls=https://0.0.0.0:8443
            - --cert=secrets/bob.crt
            - --trust=alice=secrets/alice.crt
            - --drain-ms=5000
            - --json-logs
          env:
            - { name: REDIS_PASSWORD, valueFrom: { secretKeyRef: { name: bob, key: redis-password } } }
            - { name: SplitBst__Features, value: "redis://:$(REDIS_PASSWORD)@redis:6379" }
            # Opens /metrics to bob's own monitoring, and no other route.
            - { name: SplitBst__MetricsKeys, valueFrom: { secretKeyRef: { name: bob, key: metrics-key, optional: true } } }
          ports: [{ name: https, containerPort: 8443 }]
          readinessProbe: { httpGet: { path: /health/ready, port: https, scheme: HTTPS }, periodSeconds: 2, timeoutSeconds: 3 }
          livenessProbe: { httpGet: { path: /health/live, port: https, scheme: HTTPS }, periodSeconds: 10, timeoutSeconds: 3 }
          startupProbe: { httpGet: { path: /health/live, port: https, scheme: HTTPS }, periodSeconds: 1, failureThreshold: 120 }
          resources: { requests: { cpu: "1", memory: 256Mi }, limits: { memory: 1Gi } }
          securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: [ALL] } }
          volumeMounts:
            - { name: model, mountPath: /work/model, readOnly: true }
            - { name: secrets, mountPath: /work/secrets, readOnly: true }
      volumes:
        - { name: model, persistentVolumeClaim: { claimName: bob-model } }
        - { name: secrets, secret: { secretName: bob } }
---
apiVersion: v1
kind: Service
metadata: { name: bob }
spec:
  selector: { app: bob }
  ports: [{ name: https, port: 8443, targetPort: https }]
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: { name: bob }
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: bob }
  minReplicas: 2
  maxReplicas: 10
  metrics: [{ type: Resource, resource: { name: cpu, target: { type: Utilization, averageUtilization: 50 } } }]
