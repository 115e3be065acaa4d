# Active replicas that do not fit in this cluster run on this peer. docs/federation.md tells how to make the
# Secret. Without kubeconfigSecretRef they are only marked for it.
apiVersion: tierwise.dev/v1alpha1
kind: FederationPeer
metadata:
  name: us-east
spec:
  instanceTypes:
    - {name: small, capacity: {cpu: "1", memory: 4Gi}, hourlyCost: 0.05}
    - {name: medium, capacity: {cpu: "2", memory: 8Gi}, hourlyCost: 0.09}
  limit: {cpu: "200"}
  kubeconfigSecretRef: {name: us-east}
---
# Optional. These are the defaults; its status sums up the plan.
apiVersion: tierwise.dev/v1alpha1
kind: ClusterPlacement
metadata:
  name: default
spec:
  maxPassivePerNode: 4
  burst: WhenFull
