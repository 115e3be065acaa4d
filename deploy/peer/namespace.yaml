# Apply on the peer, with -n, in each namespace that may take replicas.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: tierwise-peer
rules:
  # Server-side apply needs both create and patch.
  - {apiGroups: [apps], resources: [deployments], verbs: [get, list, create, patch, delete]}
  - {apiGroups: [""], resources: [services, configmaps], verbs: [get, list, create, patch, delete]}
  - {apiGroups: [multicluster.x-k8s.io], resources: [serviceexports], verbs: [get, list, create, patch, delete]}
  # A pod is created only as a dry run, and patched to take it out of its Services before it stops.
  - {apiGroups: [""], resources: [pods], verbs: [list, create, patch]}
  - {apiGroups: [""], resources: [persistentvolumeclaims], verbs: [get]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: tierwise-peer
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: tierwise-peer}
subjects:
  - {kind: ServiceAccount, name: tierwise, namespace: tierwise-peer}
