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
              weights:
                properties:
                  cost:
                    default: 1
                    description: What one unit of the cost of nodes and peers counts against revenue.
                    exclusiveMinimum: true
                    maximum: 1000000.0
                    type: number
                    minimum: 0
                  penalty:
                    default: 1
                    description: What one unit of expected penalty counts against revenue.
                    maximum: 1000000.0
                    minimum: 0
                    type: number
                  eco:
                    default: 0
                    description: The hourly credit for using a node whose eco-efficiency is 1. At 0, eco-efficiency
                      only breaks ties.
                    maximum: 1000000000.0
                    minimum: 0
                    type: number
                  traffic:
                    default: 0
                    description: What the traffic between tiers counts. It can only be 0.
                    type: number
                type: object
                x-kubernetes-validations:
                - message: traffic must be 0, because placement does not weigh the traffic between tiers
                  rule: '!has(self.traffic) || self.traffic == 0.0'
                description: How costs, penalties and eco-efficiency count against revenue.
              moves:
                properties:
                  maxConcurrent:
                    default: 2
                    description: The most pods on the move at once. At 0, none is moved for a better packing.
                    maximum: 1000
                    minimum: 0
                    type: integer
                  maxPerHour:
                    default: 60
                    description: The most moves that start in any hour.
                    maximum: 1000000
                    minimum: 1
                    type: integer
                  minGain:
                    default: 0.001
                    description: What each move must save an hour, on average over a series that frees nodes.
                    maximum: 1000000000.0
                    minimum: 0
                    type: number
                  after:
                    maxLength: 64
                    pattern: "^(?:([0-9]+(?:\\.[0-9]*)?|\\.[0-9]+)(ns|us|\xB5s|ms|s|m|h))+$"
                    type: string
                    x-kubernetes-validations:
                    - message: must be longer than zero
                      rule: duration(self) > duration('0s')
                    description: How long a service must have been Ready at one size before its pods move. The default
                      is 5m.
                type: object
                description: The budget for moving running pods to a better packing. Recovery and drains are not
                  held to it.
              observeOnly:
                default: false
                description: While true, the operator reports the plan and its savings in status, and applies nothing.
                type: boolean
            type: object
            description: What is wanted.
          status:
            properties:
              observedGeneration:
                type: integer
                description: The generation of the spec that this status was worked out from.
              conditions:
                description: Every resource has Ready. A MultiTierService also has Sized and Admitted, Measured
                  if it has a query, and Reserved, RulesKept, Bursting, Exported, FailedOver and Moving while those
                  apply. One with clients has Routed.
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
              netValue:
                type: number
                description: The services' gains less the weighted costs, an hour. Given if any service has a value.
              admitted:
                type: integer
                description: The services that have a place.
              refused:
                type: integer
                description: The services that have none.
              savings:
                properties:
                  currentCost:
                    description: What the nodes on which the services run now cost an hour.
                    type: number
                  hourly:
                    description: That cost less the plan's. It is negative if the targets need more than runs now.
                    type: number
                  moves:
                    description: The running pods that the plan puts elsewhere.
                    type: integer
                required:
                - currentCost
                - hourly
                - moves
                type: object
                description: What applying the plan would save. Given while the operator only observes.
            type: object
            description: What the operator made of it.
        type: object
        x-kubernetes-validations:
        - message: a cluster has one ClusterPlacement, and it is named default
          rule: self.metadata.name == 'default'
