# Optional, once on the peer: lets Tierwise plan with the free room of each node. It shows every pod's spec.
# Leave it out if a node autoscaler makes room on demand.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: tierwise-peer-room
rules:
  - {apiGroups: [""], resources: [nodes, pods], verbs: [list, watch]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: tierwise-peer-room
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: tierwise-peer-room}
subjects:
  - {kind: ServiceAccount, name: tierwise, namespace: tierwise-peer}
