# Generated from the models in tierwise.api by `make crds`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: clusterplacements.tierwise.dev
spec:
  group: tierwise.dev
  scope: Cluster
  names:
    kind: ClusterPlacement
    plural: clusterplacements
    singular: clusterplacement
    shortNames:
    - cplace
    categories:
    - tierwise
  versions:
  - name: v1alpha1
    served: true
    storage: true
    subresources:
      status: {}
    additionalPrinterColumns:
    - name: Ready
      type: string
      jsonPath: .status.conditions[?(@.type=="Ready")].status
    - name: Admitted
      type: integer
      jsonPath: .status.admitted
    - name: Refused
      type: integer
      jsonPath: .status.refused
    - name: Nodes
      type: integer
      jsonPath: .status.nodes
    - name: Node-Cost
      type: number
      jsonPath: .status.nodeCost
    - name: Burst-Cost
      type: number
      jsonPath: .status.burstCost
    - name: Bound
      type: number
      jsonPath: .status.bound
    - name: Age
      type: date
      jsonPath: .metadata.creationTimestamp
    schema:
      openAPIV3Schema:
        description: Limits for the whole cluster, and a summary of the current plan. Optional, and named default.
        properties:
          apiVersion:
            type: string
          kind:
            type: string
          metadata:
            type: object
          spec:
            properties:
              maxServicesPerNode:
                maximum: 1000000
                minimum: 1
                type: integer
                description: The most MultiTierServices with replicas on one node. The default is no limit.
              maxPassivePerNode:
                default: 4
                description: The most passive replicas that share one node's backup pool.
                maximum: 1000000
                minimum: 0
                type: integer
              burst:
                default: WhenFull
                description: WhenFull seeks the least burst cost first and then the least node cost. WhenCheaper
                  seeks the least sum.
                enum:
                - WhenFull
                - WhenCheaper
                type: string
            type: object
            description: What is wanted.
          status:
            properties:
              observedGeneration:
                type: integer
                description: The generation of the spec that this status was worked out from.
              conditions:
                description: Every resource has Ready. A MultiTierService also has Sized and Admitted, and Bursting
                  while any replica is assigned to a peer.
                items:
                  properties:
                    type:
                      description: What the condition is about.
                      type: string
                    status:
                      description: Whether it holds.
                      enum:
                      - 'True'
                      - 'False'
                      - Unknown
                      type: string
                    reason:
                      description: Why, in one word.
                      type: string
                    message:
                      description: Why, in a sentence.
                      type: string
                    observedGeneration:
                      type: integer
                      description: The generation of the spec that it was worked out from.
                    lastTransitionTime:
                      type: string
                      description: When `status` last changed.
                      format: date-time
                  required:
                  - type
                  - status
                  - reason
                  - message
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              nodes:
                type: integer
                description: The nodes that the plan uses.
              nodeCost:
                type: number
                description: What they cost an hour.
              burstCost:
                type: number
                description: What the replicas assigned to peers cost an hour.
              bound:
                type: number
                description: A proven lower bound on burstCost if anything bursts, else on nodeCost, given that
                  running pods stay where they are.
              admitted:
                type: integer
                description: The services that have a place.
              refused:
                type: integer
                description: The services that have none.
            type: object
            description: What the operator made of it.
        type: object
        x-kubernetes-validations:
        - message: a cluster has one ClusterPlacement, and it is named default
          rule: self.metadata.name == 'default'
