# A three-tier shop that must answer 95% of its requests within 200 ms, although replicas fail.
# The rates are those of the example in Gullhav's Paper I. The image is a small HTTP server.
apiVersion: tierwise.dev/v1alpha1
kind: ReplicationPolicy
metadata:
  name: gold
spec:
  target: {responseTime: 200ms, percentile: 95}
  failures: {activeMTBF: 24h, passiveMTBF: 48h, repairTime: 30m}
---
apiVersion: tierwise.dev/v1alpha1
kind: MultiTierService
metadata:
  name: shop
spec:
  policyRef: {name: gold}
  demand: {requestsPerSecond: 100}
  tiers:
    - name: web
      serviceRate: 60
      standbyRequests: {cpu: 50m, memory: 128Mi}
      template:
        spec:
          containers:
            - &server
              name: server
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              args: [netexec, --http-port=8080]
              ports: [{name: http, containerPort: 8080}]
              readinessProbe: {httpGet: {path: /healthz, port: http}, initialDelaySeconds: 1}
              resources: {requests: {cpu: 500m, memory: 512Mi}}
    - name: app
      serviceRate: 70
      standbyRequests: {cpu: 100m, memory: 256Mi}
      template:
        spec:
          containers:
            - <<: *server
              resources: {requests: {cpu: "1", memory: 1Gi}}
    - name: search
      serviceRate: 80
      standbyRequests: {cpu: 200m, memory: 1Gi}
      template:
        spec:
          containers:
            - <<: *server
              resources: {requests: {cpu: "2", memory: 4Gi}}
