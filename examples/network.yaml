# The shop's traffic, on racks in two zones: `tierwise plan -f examples/network.yaml`. See docs/traffic.md.
# It stands alone. In `-f examples`, the later files replace each of these objects.
apiVersion: tierwise.dev/v1alpha1
kind: ClusterPlacement
metadata:
  name: default
spec:
  topology:
    - {key: topology.kubernetes.io/zone, uplink: 4G, pricePerGB: 0.02}
    - {key: example.com/rack, uplink: 1G}
---
apiVersion: tierwise.dev/v1alpha1
kind: MultiTierService
metadata:
  name: shop
spec:
  patterns:
    - active: {web: 2, app: 2, search: 1}
  traffic:
    - {from: Outside, to: web, bandwidth: 100M}
    - {from: web, to: app, bandwidth: 400M}
    - {from: search, to: app, bandwidth: 1200M}
  tiers:
    - name: web
      template: &small
        spec:
          containers:
            - &server
              name: server
              image: registry.k8s.io/e2e-test-images/agnhost:2.53
              resources: {requests: {cpu: 1500m}}
    - name: app
      template: *small
    - name: search
      nodeAttributes:
        cpu: {min: 8}
      template:
        spec:
          containers:
            - <<: *server
              resources: {requests: {cpu: "5"}}
---
apiVersion: v1
kind: NodeList
items:
  - metadata:
      name: large-1
      labels: &rack-1 {topology.kubernetes.io/zone: east, example.com/rack: rack-1}
      annotations: {tierwise.dev/hourly-cost: "0.27", tierwise.dev/bandwidth: 10G}
    status: {allocatable: {cpu: "8", memory: 32Gi}}
  - metadata:
      name: medium-1
      labels: *rack-1
      annotations: &medium {tierwise.dev/hourly-cost: "0.13", tierwise.dev/bandwidth: 1G}
    status: &four-cpus {allocatable: {cpu: "4", memory: 16Gi}}
  - metadata:
      name: medium-2
      labels: {topology.kubernetes.io/zone: west, example.com/rack: rack-2}
      annotations: {<<: *medium, tierwise.dev/hourly-cost: "0.1"}
    status: *four-cpus
