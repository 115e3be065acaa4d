# Apply once on the peer: the account by which another cluster's Tierwise acts there.
apiVersion: v1
kind: Namespace
metadata:
  name: tierwise-peer
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: tierwise
  namespace: tierwise-peer
automountServiceAccountToken: false
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: tierwise-peer
rules:
  # To tell a namespace that is gone from one that is closed and may still hold its objects.
  - {apiGroups: [""], resources: [namespaces], verbs: [get]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: tierwise-peer
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: tierwise-peer}
subjects:
  - {kind: ServiceAccount, name: tierwise, namespace: tierwise-peer}
