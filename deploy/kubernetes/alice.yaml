# The label party. Set --peer to where bob's service is exposed, through a load balancer that passes TCP.
#   kubectl create secret generic alice --from-file=alice.crt --from-file=alice.key --from-file=bob.crt --from-file=api-keys
# Push the image of serve.Dockerfile to your registry, and name it below. Copy the bundle into the volume as the folder alice,
# readable by group 1654. A new one there is rolled out without a restart, unless a subPath mounts that folder itself.
# Prometheus scrapes /metrics as in bob.yaml, with one of the API keys.
apiVersion: v1
kind: PersistentVolumeClaim
metadata: { name: alice-model }
spec:
  accessModes: [ReadWriteMany]
  resources: { requests: { storage: 1Gi } }
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: alice }
spec:
  selector: { matchLabels: { app: alice } }
  template:
    metadata: { labels: { app: alice } }
    spec:
      terminationGracePeriodSeconds: 40
      securityContext: { runAsNonRoot: true, fsGroup: 1654 }
      containers:
        - name: serve
          image: splitbst-serve:0.1.0
          args:
            - model/alice
            - --urls=https://0.0.0.0:8443
            - --peer=bob=https://bob:8443
            - --cert=secrets/alice.crt
            - --trust=bob=secrets/bob.crt
            - --api-keys=secrets/api-keys
            - --drain-ms=5000
            - --json-logs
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
        - { name: model, persistentVolumeClaim: { claimName: alice-model } }
        - { name: secrets, secret: { secretName: alice } }
---
apiVersion: v1
kind: Service
metadata: { name: alice }
spec:
  selector: { app: alice }
  ports: [{ name: https, port: 8443, targetPort: https }]
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: { name: alice }
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: alice }
  minReplicas: 2
  maxReplicas: 10
  metrics: [{ type: Resource, resource: { name: cpu, target: { type: Utilization, averageUtilization: 50 } } }]
